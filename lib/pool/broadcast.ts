import { catchError, defer, EMPTY, from, merge, mergeMap, throwError, type Observable } from 'rxjs';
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
  const run = (options: JobOptions): Observable<unknown> =>
    new ColdTask(executor, task, args, options).result$.pipe(
      catchError((error: unknown) => (error === LEFT_OUT ? EMPTY : throwError(() => error))),
    );
  // A closed pool may have no thread, and refuses a job as it does any other.
  const runOnAll = (): Observable<unknown> =>
    engine.admission.closed ? run({}) : merge(...engine.maintenance.members().map(only => run({ only })));
  // The threads that were asked for meanwhile count as loading.
  return defer(() => (engine.fetching ? from(engine.fetching).pipe(mergeMap(runOnAll)) : runOnAll()));
}
