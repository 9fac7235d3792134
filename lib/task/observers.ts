import { platform } from '../platform/platform.js';
import { reportLater } from '../platform/shield.js';
import { failWithCallers } from './caller-frames.js';
import type { TaskObserver } from './executor.js';

/** Which of a task's values a subscriber gets, and in what form. */
export const enum View {
  Values,
  Progress,
  Result,
  Events,
  State,
}

/** An RxJS subscriber, or what stands for one in front of a loop. */
export interface Sink {
  readonly closed: boolean;
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

function next(this: Sink, value: unknown): void {
  this.next(value);
}

function last(this: Sink, value: unknown): void {
  this.next(value);
  this.complete();
}

function complete(this: Sink): void {
  this.complete();
}

function fail(this: Sink, error: unknown): void {
  this.error(error);
}

/** Passes a job to an RxJS subscriber, in the asynchronous context in which it subscribed. */
export class SubscriberObserver implements TaskObserver {
  readonly #context = platform.captureContext();

  constructor(
    readonly subscriber: Sink,
    private readonly view: View,
    readonly holds = false,
  ) {}

  progress(value: unknown): void {
    if (this.view !== View.Result)
      this.#call(next, this.view === View.Events ? { type: 'progress', value } : value);
  }

  result(value: unknown, silent: boolean): void {
    if (this.view === View.Events) this.#call(last, { type: 'result', value });
    else
      this.#call(
        this.view === View.Progress || (silent && this.view === View.Values) ? complete : last,
        value,
      );
  }

  error(error: unknown): void {
    this.#call(fail, error);
  }

  #call(method: (this: Sink, value: unknown) => void, value: unknown): void {
    try {
      if (this.#context) this.#context.runInAsyncScope(method, this.subscriber, value);
      else method.call(this.subscriber, value);
    } catch (error) {
      // RxJS catches what a subscriber's callbacks throw, but not what its teardown does.
      reportLater(error);
    }
  }
}

/** Settles a promise, which carries its own context. */
export class PromiseObserver implements TaskObserver {
  constructor(
    readonly result: (value: unknown) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  error(error: unknown): void {
    failWithCallers(error, this.result, this.reject);
  }

  progress(): void {
    // A promise has no use for it.
  }
}

export const withoutResult = (observer: TaskObserver): TaskObserver => ({
  holds: observer.holds,
  relays: observer.relays,
  progress: value => observer.progress(value),
  result: () => observer.result(undefined, true),
  error: error => observer.error(error),
});

/** Passes an Observable's values to a reader as progress. */
export const feeding = (reader: TaskObserver): Sink => ({
  closed: false,
  next: value => reader.progress(value),
  error: error => reader.error(error),
  complete: () => reader.result(undefined, true),
});
