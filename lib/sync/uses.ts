import { Account, HOLDER_SHIFT, Kind, Word } from './layout.js';
import { thisThread } from './thread.js';

/** A thread may meet locks without end, so it forgets those it doesn't hold once it knows this many more. */
const SLACK = 512;

/** This thread's dealings with one lock, whichever wrapper they go through. */
export interface Use {
  readonly words: Int32Array;
  /** For a semaphore on a watched thread. */
  readonly account: Int32Array | undefined;
  /** False once forgotten. It must then be reported again before the lock is touched. */
  current: boolean;
  /** Counts this thread's unlocks of a mutex, which tells a guard whether its own turn is over. */
  turn: number;
}

const uses = new Map<number, Use>();
let sweepAt = SLACK;

function isHeld({ words, account }: Use): boolean {
  if (account) return Atomics.load(account, Account.Held) > 0;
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
  let use = uses.get(id);
  if (use) return use;
  if (uses.size >= sweepAt) sweep();
  const { report } = thisThread;
  const account =
    report && words[Word.Kind] === Kind.Semaphore ? new Int32Array(new SharedArrayBuffer(8)) : undefined;
  report?.({ thread: thisThread.id, id, words, account });
  uses.set(id, (use = { words, account, current: true, turn: 0 }));
  return use;
}
