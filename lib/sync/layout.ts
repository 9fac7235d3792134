// The shared memory of a lock or a signal, and the few operations that both its class and the recovery of a
// dead thread perform. A thread can die between any two instructions, so whatever it holds must be readable
// from the words alone.

export const enum Word {
  /** A `Kind`. Written once. */
  Kind,
  /** Two words of a random number by which a thread knows the object under any wrapper. Written once. */
  Id,
  /** The word that threads change and sleep on. Its meaning is the kind's. */
  State = 3,
  /** The count that a semaphore was made with. Written once. */
  Initial,
  /** A semaphore's lanes: each is 0, or the thread that is in the middle of an operation. */
  Lanes,
}

export const enum Kind {
  Mutex = 0x72780001,
  Semaphore,
  WaitGroup,
  Notify,
}

/** A mutex's state is its holder above these bits. */
export const enum MutexBit {
  /** Someone may be asleep. */
  Waiters = 1,
  /** The last holder died. It stays set until a holder whose guard said so unlocks. */
  Abandoned = 2,
}

export const HOLDER_SHIFT = 2;

/** A semaphore's state is its permits above these bits. The lowest bits belong to the lanes, one each. */
export const enum SemaphoreBit {
  LaneCount = 8,
  Waiters = 1 << LaneCount,
  PermitShift = LaneCount + 1,
  MaxPermits = 2 ** (31 - PermitShift) - 1,
}

/** One thread's account with one semaphore, in memory that outlives the thread. Only that thread writes it. */
export const enum Account {
  /** The permits that come back if the thread dies. */
  Held,
  /** What `Held` becomes if the operation in progress takes effect. */
  Next,
  /** How many of `Held` were taken by `withPermit`. */
  Borrowed,
  Length,
}

/**
 * Changes a semaphore's permits, unless that would take them out of range.
 * @param laneBit set in the same instruction, as proof that the change happened
 * @param ceiling permits that would raise the count above this are dropped
 */
export function addPermits(words: Int32Array, wanted: number, laneBit: number, ceiling?: number): boolean {
  for (;;) {
    const state = Atomics.load(words, Word.State);
    const available = state >> SemaphoreBit.PermitShift;
    const delta = ceiling === undefined ? wanted : Math.min(wanted, Math.max(0, ceiling - available));
    const permits = available + delta;
    if (permits < 0 || permits > SemaphoreBit.MaxPermits) return false;
    const wake = delta > 0 ? state & SemaphoreBit.Waiters : 0;
    const next = ((state + (delta << SemaphoreBit.PermitShift)) | laneBit) & ~wake;
    if (Atomics.compareExchange(words, Word.State, state, next) !== state) continue;
    if (wake) Atomics.notify(words, Word.State);
    return true;
  }
}

/** Takes a free lane for `thread`. Gives -1 if there is none. */
export function enterLane(words: Int32Array, thread: number): number {
  for (let lane = 0; lane < SemaphoreBit.LaneCount; lane++) {
    if (Atomics.compareExchange(words, Word.Lanes + lane, 0, thread) === 0) return lane;
  }
  return -1;
}

/** Finishes the operation in a lane: books it if it took effect, and frees the lane. Safe to repeat. */
export function leaveLane(words: Int32Array, lane: number, account: Int32Array): void {
  if (Atomics.load(words, Word.State) & (1 << lane)) {
    Atomics.store(account, Account.Held, Atomics.load(account, Account.Next));
    Atomics.and(words, Word.State, ~(1 << lane));
  }
  Atomics.store(words, Word.Lanes + lane, 0);
}

/**
 * Changes a semaphore's permits and a thread's account as one step. Two words can't be written at once, so
 * the lane's bit says whether the first was, and `leaveLane` completes the second, here or after a death.
 */
export function transact(
  words: Int32Array,
  lane: number,
  account: Int32Array,
  delta: number,
  ceiling?: number,
): boolean {
  Atomics.store(account, Account.Next, Math.max(0, Atomics.load(account, Account.Held) - delta));
  const done = addPermits(words, delta, 1 << lane, ceiling);
  leaveLane(words, lane, account);
  return done;
}
