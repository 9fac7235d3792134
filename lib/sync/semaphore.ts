import { wholeNumber } from '../task/validate.js';
import { addPermits, enterLane, Kind, SemaphoreBit, transact, Word } from './layout.js';
import { share, wrap } from './shared.js';
import { thisThread } from './thread.js';
import {
  block,
  checkBlocking,
  checkSynchronous,
  waitFor,
  type AsyncWaitOptions,
  type WaitOptions,
} from './wait.js';
import { Waitable } from './waitable.js';

const BYTES = (Word.Lanes + SemaphoreBit.LaneCount) * 4;
const TOO_MANY = `A semaphore holds at most ${SemaphoreBit.MaxPermits} permits.`;

/**
 * A number of permits. Those that a thread has acquired and not released come back when it dies.
 *
 * @example
 * const connections = new Semaphore(4);
 * await connections.withPermitAsync(() => query(sql));
 */
export class Semaphore extends Waitable {
  constructor(permits: number) {
    super(Kind.Semaphore, BYTES, () => {
      wholeNumber(0)(permits, 'permits');
      if (permits > SemaphoreBit.MaxPermits) throw new RangeError(TOO_MANY);
      return permits << SemaphoreBit.PermitShift;
    });
  }

  static from(buffer: SharedArrayBuffer): Semaphore {
    return wrap(Semaphore, buffer, BYTES, Kind.Semaphore);
  }

  /** The permits that nobody holds. */
  get available(): number {
    return Atomics.load(this.words, Word.State) >> SemaphoreBit.PermitShift;
  }

  #add(delta: number): boolean {
    const { words, account } = this.use();
    if (!account) return addPermits(words, delta, 0);
    let lane: number;
    // A lane is held for a few instructions, so all are taken only if their threads were stopped in them.
    while ((lane = enterLane(words, thisThread.id)) < 0) Atomics.wait(words, Word.Kind, Kind.Semaphore, 0.1);
    return transact(words, lane, account, delta);
  }

  #attempt(): number | undefined {
    while (!this.tryAcquire()) {
      const state = Atomics.or(this.words, Word.State, SemaphoreBit.Waiters);
      if (state >> SemaphoreBit.PermitShift === 0) return state | SemaphoreBit.Waiters;
    }
    return undefined;
  }

  /** Blocks this thread until it holds one more permit. */
  acquire(options?: WaitOptions): void {
    checkBlocking('acquire', options);
    if (!this.tryAcquire()) block('acquire', this.words, () => this.#attempt(), options);
  }

  acquireAsync(options?: AsyncWaitOptions): Promise<void> {
    return waitFor('acquireAsync', this.words, () => this.#attempt(), options);
  }

  tryAcquire(): boolean {
    return this.available > 0 && this.#add(-1);
  }

  /** Gives back a permit. From a thread that holds none, it adds one. */
  release(): void {
    if (!this.#add(1)) throw new RangeError(TOO_MANY);
  }

  /** Holds a permit until `fn` returns. For a function that awaits, use `withPermitAsync`. */
  withPermit<T>(fn: () => T, options?: WaitOptions): T {
    checkSynchronous('withPermit', fn);
    this.acquire(options);
    try {
      return fn();
    } finally {
      this.release();
    }
  }

  async withPermitAsync<T>(fn: () => T | PromiseLike<T>, options?: AsyncWaitOptions): Promise<T> {
    await this.acquireAsync(options);
    try {
      return await fn();
    } finally {
      this.release();
    }
  }
}

share('Semaphore', Semaphore);
