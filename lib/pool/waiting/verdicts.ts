// What to do when every thread's job is waiting. These functions only decide: `Lender` gathers the facts, and acts.
import { WATCH_STEP_MS } from '../threads/watch.js';

/** How long every thread's job must have waited before the pool lends a thread for one that is known to be awaited. */
export const MOMENT_MS = WATCH_STEP_MS;
/** Nothing tells a slow reader from one that waits for the queue, so nothing may move for this long before a guess. */
export const STANDSTILL_MS = 2000;
/** Most threads that are lent for nested jobs. */
export const MAX_NESTED = 128;

/** A `nested` loan is for a job that is known to be awaited, or that may be a callback's recursion. Any other is a `guess`. */
export type LoanKind = 'nested' | 'guess';

export interface Situation {
  /** Whether a queued job could start without a loan, if only its thread had loaded. */
  hasPlace: boolean;
  /** How many jobs run beyond `maxThreads`, for each kind's bound. */
  lent: Record<LoanKind, number>;
  /** The pool's `maxLentThreads`, whether given or by default. */
  maxGuesses: number;
  maxGuessesWasGiven: boolean;
  /** Whether the pool was given `maxThreads: 1`. */
  oneAtATime: boolean;
  /** For how many ms nothing at all has moved. */
  stillFor: number;
  /** Whether one of the waiting jobs has sat through a whole standstill already, so that a guess takes only a moment. */
  hasGuessed: boolean;
}

/** @param load whether threads fail to load, and if so, whether that has been retried for this job */
export function verdictOnAwaited(
  { hasPlace, lent }: Pick<Situation, 'hasPlace' | 'lent'>,
  load: 'works' | 'failed' | 'failed again',
): 'wait' | 'lend' | 'load again' | 'fail to load' | 'fail as too deep' {
  if (load === 'failed') return 'load again';
  if (load === 'failed again') return 'fail to load';
  if (hasPlace) return 'wait';
  return lent.nested >= MAX_NESTED ? 'fail as too deep' : 'lend';
}

/** A waiting job, as far as a guess depends on it. */
export interface Waiter {
  /** For how many ms nothing has passed to or from it. */
  still: number;
  /** Set if it waits for code of the user's, which may be awaiting whatever has been subscribed `since`. */
  userCode?: { isCallback: boolean; since: number };
}

/** A loan that is worth making if some queued job fits it. */
export interface Guess<W> {
  kind: LoanKind;
  waiters: W[];
  /** It is only for jobs from this place in subscription order on. */
  since: number;
  /** Set for the one loan beyond the bound, which is only for jobs that can't come to wait themselves. */
  beyondBound: boolean;
}

/** The guesses that may be made now, best first. */
export function guessesToTry<W extends Waiter>(situation: Situation, waiters: W[]): Guess<W>[] {
  const { hasPlace, lent, maxGuesses, maxGuessesWasGiven, oneAtATime, stillFor, hasGuessed } = situation;
  if (maxGuesses === 0 || hasPlace) return [];
  const pause = hasGuessed ? MOMENT_MS : STANDSTILL_MS;
  const isWithinBound = lent.guess < maxGuesses;
  const mayNest = !maxGuessesWasGiven && lent.nested < MAX_NESTED;
  const mayGuessAnyJob = (!oneAtATime || maxGuessesWasGiven) && stillFor >= pause;

  // The newest loop or callback is the most deeply nested.
  const suspects = waiters
    .filter(waiter => waiter.userCode && waiter.still >= pause)
    .sort((a, b) => b.userCode!.since - a.userCode!.since);
  const guesses: Guess<W>[] = [];
  for (const suspect of suspects) {
    const { isCallback, since } = suspect.userCode!;
    const kind = isCallback && mayNest ? 'nested' : 'guess';
    if (kind === 'nested' || isWithinBound)
      guesses.push({ kind, waiters: [suspect], since, beyondBound: false });
  }

  if (mayGuessAnyJob) {
    guesses.push({ kind: 'guess', waiters, since: 0, beyondBound: !isWithinBound });
  } else if (suspects.length > 0 && !isWithinBound) {
    const { since } = suspects.at(-1)!.userCode!;
    guesses.push({ kind: 'guess', waiters: suspects, since, beyondBound: true });
  }
  return guesses;
}
