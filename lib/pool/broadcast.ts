import { catchError, defer, EMPTY, from, merge, mergeMap, throwError, type Observable } from 'rxjs';
import { copyArguments } from '../live/copy-arguments.js';
import type { Executor, TaskName } from '../task/executor.js';
import { ColdTask } from '../task/task.js';
import type { Engine } from './engine.js';
import type { JobOptions } from './job/admission.js';
import { LEFT_OUT } from './job/pool-job.js';

/** One result from each thread that the pool has when this is subscribed. */
export function broadcast(
  engine: Engine,
  executor: Executor,
  task: TaskName,
  args: unknown[],
): Observable<unknown> {
  const run = (values: unknown[], options: JobOptions): Observable<unknown> =>
    new ColdTask(executor, task, values, options).result$.pipe(
      catchError((error: unknown) => (error === LEFT_OUT ? EMPTY : throwError(() => error))),
    );
  const runOnAll = (values: unknown[]): Observable<unknown> => {
    // A closed pool may have no thread, and refuses a job as it does any other.
    if (engine.admission.closed) return run(values, {});
    return merge(...engine.scheduler.maintenance.members().map(only => run(values, { only })));
  };
  return defer(() => {
    if (!engine.fetching) return runOnAll(args);
    // The threads that were asked for meanwhile count as loading.
    const copy = copyArguments(args);
    return from(engine.fetching).pipe(mergeMap(() => runOnAll(copy)));
  });
}
