import { Observable, type ObservableInput, type Subscriber } from 'rxjs';
import { currentWait } from '../job/waits.js';
import { platform, within } from '../platform/platform.js';
import type { JobHandle, TaskObserver } from '../task/executor.js';
import { GivenObservable } from '../task/given-observable.js';
import type { IterableObservable } from '../task/types.js';
import { is } from '../task/validate.js';
import { closeStream, isStream, iterate, type Iterated } from '../values/streams.js';
import { checkArguments, DONE, PENDING, Pipeline, type Reader } from './pipeline.js';
import type { ParallelOptions, ResultOf } from './types.js';

/** Begins a run. @returns what to call when its reader has caught up */
type Begin = (subscriber: Subscriber<unknown>, reader?: Reader) => () => void;

function startFor(observer: TaskObserver, begin: Begin): JobHandle {
  // Held from the first, as its reader has nothing to hold it by until this returns.
  let held = true;
  let unread = 0;
  let advance = (): void => {};
  const reader = { wait: currentWait(), behind: () => (held ? unread : 0) };
  // Its reader may catch up in any context, and `project` belongs in the one where the run began.
  const context = platform.captureContext();
  const subscription = new Observable(subscriber => {
    advance = begin(subscriber, reader);
  }).subscribe({
    next: value => {
      unread++;
      observer.progress(value);
    },
    error: (error: unknown) => observer.error(error),
    complete: () => observer.result(undefined, true),
  });
  return {
    unsubscribe: () => subscription.unsubscribe(),
    hold(now) {
      held = now;
      if (!held) within(context, advance);
    },
    handOver() {
      unread--;
      within(context, advance);
    },
  };
}

/**
 * Like `parallelMap`, from an iterable or an async iterable, which it reads only as fast as results leave. A loop, a
 * stream or a task that reads the results sets the pace, so an endless source takes constant memory.
 *
 * @example
 * await pipeline(parallelFrom(readline.createInterface(log), line => pool.tasks.convert(line)), file);
 */
export function parallelFrom<Input, Inner extends ObservableInput<unknown>>(
  inputs: Iterable<Input> | AsyncIterable<Input>,
  project: (value: Input, index: number) => Inner,
  options?: ParallelOptions,
): IterableObservable<ResultOf<Inner>> {
  const source = Object(inputs) as Iterated & Iterable<Input>;
  const async = isStream(source) || Symbol.asyncIterator in source;
  is('an iterable or an async iterable', () => async || Symbol.iterator in source)(inputs, 'inputs');
  const settings = checkArguments(project, options);

  const begin: Begin = (subscriber, reader) => {
    const iterator = (async ? iterate(source) : source[Symbol.iterator]()) as
      Iterator<Input> | AsyncIterator<Input>;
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
    const pipeline = new Pipeline(subscriber, next, project, settings, reader);
    pipeline.advance();
    subscriber.add(() => done || closeStream(source, iterator));
    return () => pipeline.advance();
  };
  // The function that `begin` returns is dropped, as RxJS would take it for a teardown.
  const subscribe = (subscriber: Subscriber<ResultOf<Inner>>): void => {
    begin(subscriber);
  };
  return new GivenObservable(subscribe, () => ({ start: observer => startFor(observer, begin) }));
}
