import { Observable, type ObservableInput } from 'rxjs';
import { is } from '../task/validate.js';
import { checkArguments, DONE, PENDING, Pipeline } from './pipeline.js';
import type { ParallelOptions, ResultOf } from './types.js';

/**
 * Like `parallelMap`, from an iterable or an async iterable, which it reads only as fast as results leave.
 * An endless one takes constant memory.
 *
 * @example
 * parallelFrom(readline.createInterface(log), line => pool.tasks.parse(line)).subscribe(store);
 */
export function parallelFrom<Input, Inner extends ObservableInput<unknown>>(
  inputs: Iterable<Input> | AsyncIterable<Input>,
  project: (value: Input, index: number) => Inner,
  options?: ParallelOptions,
): Observable<ResultOf<Inner>> {
  const methods = Object(inputs) as Partial<Iterable<Input> & AsyncIterable<Input>>;
  const open = methods[Symbol.asyncIterator] ?? methods[Symbol.iterator];
  is('an iterable or an async iterable', () => open !== undefined)(inputs, 'inputs');
  const async = open === methods[Symbol.asyncIterator];
  const settings = checkArguments(project, options);

  return new Observable(subscriber => {
    const iterator = (open as () => Iterator<Input> | AsyncIterator<Input>).call(inputs);
    let arrived: IteratorResult<Input> | undefined;
    let asking = false;
    let done = false;

    const next = (): Input | typeof PENDING | typeof DONE => {
      const step = async ? arrived : (iterator.next() as IteratorResult<Input>);
      arrived = undefined;
      done = step?.done ?? false;
      if (step) return step.done ? DONE : step.value;
      if (!asking) ask();
      return PENDING;
    };
    const ask = (): void => {
      asking = true;
      Promise.resolve(iterator.next()).then(
        step => {
          asking = false;
          arrived = step;
          pipeline.advance();
        },
        (error: unknown) => subscriber.error(error),
      );
    };
    const pipeline = new Pipeline(subscriber, next, project, settings);
    pipeline.advance();
    // The subscriber has gone, so a failure to close has nowhere to be reported.
    return () => void (done || Promise.resolve(iterator.return?.()).catch(() => {}));
  });
}
