import { catchError, defer, EMPTY, merge, throwError, type Observable } from 'rxjs';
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
  return defer(() =>
    engine.admission.closed ? run({}) : merge(...engine.maintenance.members().map(only => run({ only }))),
  );
}
