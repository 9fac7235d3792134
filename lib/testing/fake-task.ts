import { concat, EMPTY, ignoreElements, takeWhile, tap, type Observable } from 'rxjs';
import type { Executor } from '../task/executor.js';
import { ColdTask } from '../task/task.js';
import type { Task } from '../task/types.js';
import { having } from '../task/validate.js';

/**
 * Makes a whole `Task` from two Observables: the values of `progress$`, and then the last value of `result$`. It adds no
 * delay, so it works in marble tests. Options that are given to `with` are checked, and have no effect.
 *
 * @example
 * vi.spyOn(pool.tasks, 'search').mockReturnValue(fakeTask(of(['found']), of(0.5)));
 */
export function fakeTask<Result, Progress = never>(
  result$: Observable<Result>,
  progress$: Observable<Progress> = EMPTY,
): Task<Progress, Result> {
  having('an Observable', 'subscribe')(result$, 'result$');
  having('an Observable', 'subscribe')(progress$, 'progress$');
  const executor: Executor = {
    capacity: () => 1,
    start(_call, observer) {
      observer.running?.();
      let last: { value: Result } | undefined;
      const reported$ = progress$.pipe(
        tap(value => observer.progress(value)),
        // A source that emits inside `subscribe` can't yet be unsubscribed.
        takeWhile(() => !observer.subscriber?.closed),
        ignoreElements(),
      );
      const subscription = concat(reported$, result$).subscribe({
        next: value => {
          last = { value };
        },
        error: (error: unknown) => observer.error(error),
        complete: () => observer.result(last?.value, !last),
      });
      return { unsubscribe: () => subscription.unsubscribe(), hold() {} };
    },
  };
  return new ColdTask(executor, 'fake', []) as Task<Progress, Result>;
}
