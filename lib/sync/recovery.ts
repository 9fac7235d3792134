import {
  Account,
  addPermits,
  enterLane,
  HOLDER_SHIFT,
  Kind,
  leaveLane,
  MutexBit,
  SemaphoreBit,
  transact,
  Word,
} from './layout.js';

/** What a thread reports before it first uses a lock, or, without `words`, when it has done with one. */
export interface Report {
  thread: number;
  id: number;
  words?: Int32Array;
  account?: Int32Array;
}

function recoverMutex(words: Int32Array, thread: number): void {
  let state = Atomics.load(words, Word.State);
  while (state >>> HOLDER_SHIFT === thread) {
    Atomics.compareExchange(words, Word.State, state, MutexBit.Abandoned);
    state = Atomics.load(words, Word.State);
  }
}

function recoverSemaphore(words: Int32Array, thread: number, account: Int32Array): void {
  for (let lane = 0; lane < SemaphoreBit.LaneCount; lane++) {
    if (Atomics.load(words, Word.Lanes + lane) === thread) leaveLane(words, lane, account);
  }
  // In the dead thread's name, so that if this one dies too, whoever watches both can finish the job. Every
  // lane may belong to a thread that is next in line for recovery, so this must not wait for one.
  const lane = enterLane(words, thread);
  const ceiling = words[Word.Initial];
  if (lane >= 0) transact(words, lane, account, Atomics.load(account, Account.Held), ceiling);
  else addPermits(words, Atomics.exchange(account, Account.Held, 0), 0, ceiling);
}

/** The locks that a worker, and any threads of its own, may hold. */
export class Ledger {
  readonly #reports = new Map<string, Required<Pick<Report, 'words'>> & Report>();

  note({ thread, id, words, account }: Report): void {
    if (words) this.#reports.set(`${thread} ${id}`, { thread, id, words, account });
    else this.#reports.delete(`${thread} ${id}`);
  }

  /** Spends the permits that a thread kept, now that its script has run to its end. */
  spend(script: number): void {
    for (const { thread, account } of this.#reports.values()) {
      if (thread !== script || !account) continue;
      Atomics.store(account, Account.Held, Atomics.load(account, Account.Borrowed));
    }
  }

  /** Releases what they held. Call only when the worker is truly gone. */
  recover(): void {
    for (const { thread, words, account } of this.#reports.values()) {
      if (words[Word.Kind] === Kind.Mutex) recoverMutex(words, thread);
      if (account) recoverSemaphore(words, thread, account);
      // It may have died between changing the state and waking those who wait for that.
      Atomics.notify(words, Word.State);
    }
    this.#reports.clear();
  }
}
