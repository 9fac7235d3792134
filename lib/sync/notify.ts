import { Kind, Word } from './layout.js';
import { share, wrap } from './shared.js';
import {
  block,
  checkBlocking,
  waitFor,
  type AsyncWaitOptions,
  type Attempt,
  type WaitOptions,
} from './wait.js';
import { BASIC_BYTES, Waitable } from './waitable.js';

/**
 * A latch: `notify` wakes every waiter, and later ones pass until `reset`.
 *
 * @example
 * const go = new Notify();
 * pool.tasks.race(go).subscribe();
 * go.notify();
 */
export class Notify extends Waitable {
  // The state counts every change and is odd while set, so a waiter sees a `notify` that was reset at once.
  constructor() {
    super(Kind.Notify, BASIC_BYTES, () => 0);
  }

  static from(buffer: SharedArrayBuffer): Notify {
    return wrap(Notify, buffer, BASIC_BYTES, Kind.Notify);
  }

  notify(): void {
    const { words } = this.use();
    Atomics.or(words, Word.State, 1);
    Atomics.notify(words, Word.State);
  }

  reset(): void {
    const state = Atomics.load(this.words, Word.State);
    if (state & 1) Atomics.compareExchange(this.words, Word.State, state, state + 1);
  }

  #untilSet(): Attempt {
    const unset = Atomics.load(this.words, Word.State) & ~1;
    return () => (Atomics.load(this.words, Word.State) === unset ? unset : undefined);
  }

  /** Blocks this thread until the latch is set, or has been. */
  wait(options?: WaitOptions): void {
    checkBlocking('wait', options);
    block('wait', this.words, this.#untilSet(), options);
  }

  waitAsync(options?: AsyncWaitOptions): Promise<void> {
    return waitFor('waitAsync', this.words, this.#untilSet(), options);
  }
}

share('Notify', Notify);
