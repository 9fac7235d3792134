import { HeldPermits } from './held-permits.js';
import { Account, HOLDER_SHIFT, Kind, Word } from './layout.js';
import { thisThread } from './thread.js';

/** A thread may meet locks without end, so it forgets those it doesn't hold once it knows this many more. */
const SLACK = 512;

/** This thread's dealings with one lock, whichever wrapper they go through. */
export interface Use {
  readonly words: Int32Array;
  /** For a semaphore on a watched thread. */
  readonly permits: HeldPermits | undefined;
  /** False once forgotten. It must then be reported again before the lock is touched. */
  current: boolean;
  /** Counts this thread's unlocks of a mutex, which tells a guard whether its own turn is over. */
  turn: number;
  /** The last turn for which a guard was given. */
  guardedTurn?: number;
}

const uses = new Map<number, Use>();
let sweepAt = SLACK;

function isHeld({ words, permits }: Use): boolean {
  if (permits) return Atomics.load(permits.account, Account.Held) > 0;
  return (
    words[Word.Kind] === Kind.Mutex && Atomics.load(words, Word.State) >>> HOLDER_SHIFT === thisThread.id
  );
}

function sweep(): void {
  for (const [id, use] of uses) {
    if (isHeld(use)) continue;
    use.current = false;
    uses.delete(id);
    thisThread.report?.({ thread: thisThread.id, id });
  }
  sweepAt = 2 * uses.size + SLACK;
}

/** Call before changing a lock. The report goes out first, so no death can leave a lock held and unknown. */
export function useOf(words: Int32Array): Use {
  const id = words[Word.Id] * 2 ** 26 + words[Word.Id + 1];
  const known = uses.get(id);
  if (known) return known;
  if (uses.size >= sweepAt) sweep();
  const { report } = thisThread;
  const needsAccount = report && words[Word.Kind] === Kind.Semaphore;
  const account = needsAccount ? new Int32Array(new SharedArrayBuffer(Account.Length * 4)) : undefined;
  report?.({ thread: thisThread.id, id, words, account });
  const use = { words, permits: account && new HeldPermits(account), current: true, turn: 0 };
  uses.set(id, use);
  return use;
}
