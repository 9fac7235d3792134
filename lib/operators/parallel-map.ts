import { Observable, takeUntil, type ObservableInput, type OperatorFunction } from 'rxjs';
import { Fifo } from '../platform/fifo.js';
import { checkArguments, DONE, PENDING, Pipeline } from './pipeline.js';
import type { ParallelOptions, ResultOf } from './types.js';

/**
 * Maps each value to a task, runs the tasks in parallel, and emits their results in source order. An error
 * or an unsubscription stops all of them. Values wait here while the pool is full; to read a source only as
 * fast as results leave, use `parallelFrom`.
 *
 * @example
 * paths$.pipe(parallelMap(path => pool.tasks.thumbnail(path))).subscribe(show);
 */
export function parallelMap<Input, Inner extends ObservableInput<unknown>>(
  project: (value: Input, index: number) => Inner,
  options?: ParallelOptions,
): OperatorFunction<Input, ResultOf<Inner>> {
  const settings = checkArguments(project, options);
  return source =>
    new Observable<ResultOf<Inner>>(subscriber => {
      const inputs = new Fifo<Input>();
      let end: typeof PENDING | typeof DONE = PENDING;
      const pipeline = new Pipeline(
        subscriber,
        () => (inputs.size > 0 ? inputs.shift() : end),
        project,
        settings,
      );
      // `takeUntil`, rather than the returned subscription, also stops a source that emits synchronously.
      const closed$ = new Observable<void>(closed => subscriber.add(() => closed.next()));
      source.pipe(takeUntil(closed$)).subscribe({
        next(value) {
          inputs.push(value);
          pipeline.advance();
        },
        error: (error: unknown) => subscriber.error(error),
        complete() {
          end = DONE;
          pipeline.advance();
        },
      });
    });
}
