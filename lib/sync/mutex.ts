/// <reference lib="esnext.disposable" preserve="true" />
import { DISPOSE } from '../platform/dispose.js';
import { HOLDER_SHIFT, Kind, MutexBit, Word } from './layout.js';
import { share, wrap } from './shared.js';
import { thisThread } from './thread.js';
import type { Use } from './uses.js';
import {
  block,
  checkBlocking,
  checkSynchronous,
  waitFor,
  type AsyncWaitOptions,
  type WaitOptions,
} from './wait.js';
import { BASIC_BYTES, Waitable } from './waitable.js';

/**
 * One turn at a mutex. Disposing of it unlocks the mutex, unless that turn is already over.
 *
 * @example
 * using guard = await mutex.lockAsync();
 * if (guard.abandoned) repair();
 */
export interface MutexGuard extends Disposable {
  /** An earlier holder died with the mutex locked, so the data that it protects may be half written. */
  readonly abandoned: boolean;
}

function unlock(use: Use): void {
  const { words } = use;
  const mine = thisThread.id << HOLDER_SHIFT;
  const state = Atomics.compareExchange(words, Word.State, mine, 0);
  if (state !== mine) {
    if (state >>> HOLDER_SHIFT !== thisThread.id)
      throw new Error('unlock() was called by a thread that does not hold the mutex.');
    // A holder with no guard was not told that the mutex was abandoned, so the next one must be.
    const kept = use.guardedTurn === use.turn ? 0 : MutexBit.Abandoned;
    if (Atomics.and(words, Word.State, kept) & MutexBit.Waiters) Atomics.notify(words, Word.State);
  }
  use.turn++;
}

class Guard implements MutexGuard {
  readonly #use: Use;
  readonly #turn: number;

  constructor(
    use: Use,
    readonly abandoned: boolean,
  ) {
    this.#use = use;
    this.#turn = use.turn;
    use.guardedTurn = use.turn;
  }

  [DISPOSE](): void {
    if (this.#use.turn === this.#turn) unlock(this.#use);
  }
}

/**
 * A lock that is released when the thread that holds it dies. It is not reentrant.
 *
 * @example
 * mutex.withLock(({ abandoned }) => {
 *   if (abandoned) repair(data);
 *   update(data);
 * });
 */
export class Mutex extends Waitable {
  constructor() {
    super(Kind.Mutex, BASIC_BYTES, () => [0]);
  }

  static from(buffer: SharedArrayBuffer): Mutex {
    return wrap(Mutex, buffer, BASIC_BYTES, Kind.Mutex);
  }

  /** Takes the mutex, or gives the state to sleep on. */
  #attempt(willSleep: boolean): number | undefined {
    const { words } = this.use();
    for (;;) {
      const state = Atomics.load(words, Word.State);
      const free = state >>> HOLDER_SHIFT === 0;
      if (!free && !willSleep) return state;
      const next = state | (free ? thisThread.id << HOLDER_SHIFT : MutexBit.Waiters);
      if (Atomics.compareExchange(words, Word.State, state, next) === state) return free ? undefined : next;
    }
  }

  #guard(): MutexGuard {
    return new Guard(this.use(), (Atomics.load(this.words, Word.State) & MutexBit.Abandoned) !== 0);
  }

  /** Blocks this thread until it holds the mutex. */
  lock(options?: WaitOptions): MutexGuard {
    checkBlocking('lock', options);
    const use = this.use();
    const state = Atomics.compareExchange(use.words, Word.State, 0, thisThread.id << HOLDER_SHIFT);
    return state === 0 ? new Guard(use, false) : this.#contend(state, options);
  }

  #contend(state: number, options: WaitOptions | undefined): MutexGuard {
    if (state >>> HOLDER_SHIFT === thisThread.id) {
      throw new Error(
        'lock() would wait for ever: this thread already holds the mutex, which is not reentrant.',
      );
    }
    block('lock', this.words, () => this.#attempt(true), options);
    return this.#guard();
  }

  async lockAsync(options?: AsyncWaitOptions): Promise<MutexGuard> {
    await waitFor('lockAsync', this.words, () => this.#attempt(true), options);
    return this.#guard();
  }

  /** Takes the mutex if it is free. It gives no guard, so if the mutex was abandoned, the next guard says so. */
  tryLock(): boolean {
    return this.#attempt(false) === undefined;
  }

  unlock(): void {
    unlock(this.use());
  }

  /** Holds the mutex until `fn` returns. For a function that awaits, use `withLockAsync`. */
  withLock<T>(fn: (guard: MutexGuard) => T, options?: WaitOptions): T {
    checkSynchronous('withLock', fn);
    const guard = this.lock(options);
    try {
      return fn(guard);
    } finally {
      guard[DISPOSE]();
    }
  }

  async withLockAsync<T>(
    fn: (guard: MutexGuard) => T | PromiseLike<T>,
    options?: AsyncWaitOptions,
  ): Promise<T> {
    const guard = await this.lockAsync(options);
    try {
      return await fn(guard);
    } finally {
      guard[DISPOSE]();
    }
  }
}

share('Mutex', Mutex);
