import { Condition } from './condition.js';
import { Kind, Word } from './layout.js';
import { share, wrap } from './shared.js';
import type { Attempt } from './wait.js';
import { BASIC_BYTES } from './waitable.js';

/**
 * A latch: `notify` wakes every waiter, and later ones pass until `reset`.
 *
 * @example
 * const go = new Notify();
 * pool.tasks.race(go).subscribe();
 * go.notify();
 */
export class Notify extends Condition {
  // The state counts every change and is odd while set, so a waiter sees a `notify` that was reset at once.
  constructor() {
    super(Kind.Notify, BASIC_BYTES, () => [0]);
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

  /** @internal */
  protected watch(): Attempt {
    const unset = Atomics.load(this.words, Word.State) & ~1;
    return () => (Atomics.load(this.words, Word.State) === unset ? unset : undefined);
  }
}

share('Notify', Notify);
