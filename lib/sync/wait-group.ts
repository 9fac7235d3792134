import { is } from '../task/validate.js';
import { Condition } from './condition.js';
import { Kind, Word } from './layout.js';
import { share, wrap } from './shared.js';
import type { Attempt } from './wait.js';
import { BASIC_BYTES } from './waitable.js';

/** The state is the count, under a tally of the times it reached zero, so that a waiter can't miss one. */
const COUNT_BITS = 22;
const MAX_COUNT = 2 ** COUNT_BITS - 1;

function sum(count: number, delta: number): number {
  is('a whole number', Number.isInteger)(delta, 'count');
  const next = count + delta;
  if (next < 0 || next > MAX_COUNT)
    throw new RangeError(
      `A WaitGroup's count must stay from 0 to ${MAX_COUNT}, and this would make it ${next}.`,
    );
  return next;
}

/**
 * Waits for a count to fall to zero. A count belongs to no thread, so nothing calls `done` for one that dies.
 *
 * @example
 * group.add();
 * task.pipe(finalize(() => group.done())).subscribe();
 */
export class WaitGroup extends Condition {
  constructor(count = 0) {
    super(Kind.WaitGroup, BASIC_BYTES, () => [sum(0, count)]);
  }

  static from(buffer: SharedArrayBuffer): WaitGroup {
    return wrap(WaitGroup, buffer, BASIC_BYTES, Kind.WaitGroup);
  }

  get count(): number {
    return Atomics.load(this.words, Word.State) & MAX_COUNT;
  }

  add(count = 1): void {
    const { words } = this.use();
    for (;;) {
      const state = Atomics.load(words, Word.State);
      const emptied = sum(state & MAX_COUNT, count) === 0;
      const next = state + count + (emptied ? MAX_COUNT + 1 : 0);
      if (Atomics.compareExchange(words, Word.State, state, next) !== state) continue;
      if (emptied) Atomics.notify(words, Word.State);
      return;
    }
  }

  done(): void {
    this.add(-1);
  }

  /** @internal */
  protected watch(): Attempt {
    const round = Atomics.load(this.words, Word.State) >> COUNT_BITS;
    return () => {
      const state = Atomics.load(this.words, Word.State);
      return state & MAX_COUNT && state >> COUNT_BITS === round ? state : undefined;
    };
  }
}

share('WaitGroup', WaitGroup);
