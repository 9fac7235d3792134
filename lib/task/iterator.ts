import { platform } from '../platform/platform.js';
import { Fifo } from '../platform/fifo.js';
import { Slice } from '../platform/slice.js';
import type { JobHandle, Startable, TaskObserver } from './executor.js';
import { aborted } from './failures.js';

/**
 * A job as `for await` reads it. The job is held whenever values are waiting, so the task gets no further
 * ahead than the channel's window.
 */
export class TaskIterator<Value> implements AsyncIterableIterator<Value>, TaskObserver {
  readonly holds = true;
  #handle: JobHandle | undefined;
  #values = new Fifo<unknown>();
  #end: { failed: boolean; error?: unknown } | undefined;
  #wakers: (() => void)[] = [];
  readonly #slice = new Slice();

  constructor(private readonly source: Startable) {}

  progress(value: unknown): void {
    this.#values.push(value);
    this.#handle?.hold(true);
    this.#wake();
  }

  result(value: unknown, silent: boolean): void {
    if (!silent) this.#values.push(value);
    this.#end = { failed: false };
    this.#wake();
  }

  error(error: unknown): void {
    this.#end ??= { failed: true, error };
    this.#wake();
  }

  #wake(): void {
    while (this.#wakers.length > 0) this.#wakers.shift()!();
  }

  /** Bound, as is `return`, so that they work through a `Proxy`. */
  readonly next = async (): Promise<IteratorResult<Value, undefined>> => {
    if (!this.#end) this.#handle ??= this.source.start(this);
    this.#handle?.moveOn?.();
    this.#skipStale();
    // Waiting values resolve in microtasks, so a loop over them would starve timers and I/O.
    if (this.#values.size > 0 && !this.#slice.step()) platform.defer(() => this.#wake());
    else if ((this.#values.size > 0 || this.#end) && this.#wakers.length === 0) return this.#take();
    do {
      if (this.#values.size === 0) this.#handle?.hold(false);
      await new Promise<void>(wake => this.#wakers.push(wake));
      this.#skipStale();
    } while (this.#values.size === 0 && !this.#end);
    this.#slice.begin();
    return this.#take();
  };

  #skipStale(): void {
    const { call, isStale } = this.source;
    if (!isStale || !call?.options.signal?.aborted) return;
    for (let left = this.#values.size; left > 0; left--) {
      const value = this.#values.shift();
      if (!isStale(value)) this.#values.push(value);
    }
  }

  #take(): IteratorResult<Value, undefined> {
    const { call, isStale } = this.source;
    const { signal, prefetch } = call?.options ?? {};
    // An abort overtakes the values that are waiting, even those of a task that has ended.
    if (this.#values.size > 0 && signal?.aborted && !isStale) {
      void this.return();
      throw aborted(call!.name, signal.reason);
    }
    if (this.#values.size > 0) {
      const value = this.#values.shift() as Value;
      this.#handle!.handOver?.();
      // So that the next is made while this one is used.
      if (prefetch && this.#values.size === 0) this.#handle!.hold(false);
      return { done: false, value };
    }
    const { failed, error } = this.#end!;
    this.#end = { failed: false };
    if (failed) throw error;
    return { done: true, value: undefined };
  }

  readonly return = (): Promise<IteratorResult<Value, undefined>> => {
    this.#handle?.unsubscribe();
    this.#values = new Fifo();
    this.result(undefined, true);
    return Promise.resolve({ done: true, value: undefined });
  };

  [Symbol.asyncIterator](): this {
    return this;
  }
}
