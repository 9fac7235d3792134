import { wholeNumber } from '../task/validate.js';
import { BORROWER, currentHolder, watchTasks, type Holder } from './holders.js';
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
 * A number of permits. A permit that a task keeps to its end is spent. Those of a task that is cut off come back when
 * its thread ends, up to the count that the semaphore was made with.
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
      return [permits << SemaphoreBit.PermitShift, permits];
    });
    watchTasks();
  }

  static from(buffer: SharedArrayBuffer): Semaphore {
    return wrap(Semaphore, buffer, BYTES, Kind.Semaphore);
  }

  /** The permits that nobody holds. */
  get available(): number {
    return Atomics.load(this.words, Word.State) >> SemaphoreBit.PermitShift;
  }

  /** Changes the count, and this thread's account along with it if one is given. */
  #add(delta: number, account: Int32Array | undefined): boolean {
    const { words } = this;
    if (!account) return addPermits(words, delta, 0);
    for (;;) {
      const lane = enterLane(words, thisThread.id);
      if (lane >= 0) return transact(words, lane, account, delta);
      // A lane is held for a few instructions, so all are taken only if their threads were stopped in them.
      Atomics.wait(words, Word.Kind, Kind.Semaphore, 0.1);
    }
  }

  #tryAcquire(holder: Holder): boolean {
    if (this.available === 0) return false;
    const { permits } = this.use();
    if (!this.#add(-1, permits?.account)) return false;
    permits?.acquired(holder);
    return true;
  }

  #attempt(holder: Holder): number | undefined {
    while (!this.#tryAcquire(holder)) {
      const state = Atomics.or(this.words, Word.State, SemaphoreBit.Waiters);
      if (state >> SemaphoreBit.PermitShift === 0) return state | SemaphoreBit.Waiters;
    }
    return undefined;
  }

  #acquire(holder: Holder, options: WaitOptions | undefined): void {
    checkBlocking('acquire', options);
    if (!this.#tryAcquire(holder)) block('acquire', this.words, () => this.#attempt(holder), options);
  }

  #acquireAsync(holder: Holder, options: AsyncWaitOptions | undefined): Promise<void> {
    return waitFor('acquireAsync', this.words, () => this.#attempt(holder), options);
  }

  #release(releaser: Holder): void {
    const { permits } = this.use();
    const holder = permits?.holderToRelease(releaser);
    const account = holder && permits?.account;
    if (!this.#add(1, account)) throw new RangeError(TOO_MANY);
    permits?.released(holder);
  }

  /** Blocks this thread until it holds one more permit. */
  acquire(options?: WaitOptions): void {
    this.#acquire(currentHolder(), options);
  }

  acquireAsync(options?: AsyncWaitOptions): Promise<void> {
    return this.#acquireAsync(currentHolder(), options);
  }

  tryAcquire(): boolean {
    return this.#tryAcquire(currentHolder());
  }

  /** Gives back a permit. From a thread that holds none, it adds one. */
  release(): void {
    this.#release(currentHolder());
  }

  /** Holds a permit until `fn` returns. For a function that awaits, use `withPermitAsync`. */
  withPermit<T>(fn: () => T, options?: WaitOptions): T {
    checkSynchronous('withPermit', fn);
    this.#acquire(BORROWER, options);
    try {
      return fn();
    } finally {
      this.#release(BORROWER);
    }
  }

  async withPermitAsync<T>(fn: () => T | PromiseLike<T>, options?: AsyncWaitOptions): Promise<T> {
    await this.#acquireAsync(BORROWER, options);
    try {
      return await fn();
    } finally {
      this.#release(BORROWER);
    }
  }
}

share('Semaphore', Semaphore);
