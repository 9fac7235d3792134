import { depthOf, isAwaited, link, Waits } from '../../job/waits.js';
import { loadFailed, nestedTooDeep } from '../../task/failures.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import { traceToInput } from '../job/trace.js';
import { lendingLimit } from '../options.js';
import type { Dispatcher } from '../queue/dispatcher.js';
import type { Sizer } from '../threads/sizer.js';
import type { ThreadSet } from '../threads/thread-set.js';
import { Candidates } from './candidates.js';
import { Deadlocks } from './deadlocks.js';
import { Loans, type Loan } from './loans.js';
import { findStalls, type Stall } from './stalls.js';
import {
  guessesToTry,
  MAX_NESTED,
  MOMENT_MS,
  STANDSTILL_MS,
  verdictOnAwaited,
  type Guess,
  type Situation,
} from './verdicts.js';

const isSameGuess = (a: Guess<Stall>, b: Guess<Stall>): boolean =>
  a.since === b.since && a.beyondBound === b.beyondBound && a.waiters[0].job === b.waiters[0].job;

/** Lends threads beyond `maxThreads` when every thread's job is waiting, as what they wait for may be in the queue. */
export class Lender {
  readonly loans: Loans;
  readonly #candidates: Candidates;
  readonly #deadlocks: Deadlocks;
  #stalls = new Map<PoolJob, Stall>();
  /** For how many ms nothing has moved. */
  #stillFor = 0;
  /** How many jobs the threads had ended at the last look. */
  #ended = 0;
  /** The place in subscription order of the newest job. */
  #newest = -1;
  /** The guesses that no queued job fitted. Trying one reads the whole queue, so it waits until something has changed. */
  #fruitless: Guess<Stall>[] = [];
  /** The waiting jobs for which a guess has been made. */
  readonly #guessedFor = new WeakSet<PoolJob>();
  /** The jobs that have been reported as stalled. */
  readonly #reported = new WeakSet<PoolJob>();
  /** The awaited jobs for which a failure to load has been retried. */
  readonly #retriedFor = new WeakSet<PoolJob>();

  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
    private readonly sizer: Sizer,
  ) {
    this.loans = new Loans(dispatcher.waiting.keys);
    this.#candidates = new Candidates(threads, dispatcher);
    this.#deadlocks = new Deadlocks(dispatcher.waiting);
  }

  /** Call for each job that joins the queue. */
  offer(job: PoolJob): void {
    this.#newest = Math.max(this.#newest, job.order);
    if (this.#fruitless.length > 0) this.#fruitless = [];
    this.loans.offer(job);
  }

  /** @param step the ms since the last check for which the pool could listen */
  check(step: number): void {
    const { stalls, allWait } = this.#look(step);
    this.loans.review();
    if (this.loans.claimed > 0) this.pool.plan();
    const isStandstill = this.#stillFor > 0 && this.#stillFor % STANDSTILL_MS === 0;
    if (isStandstill) this.#lookAgain();

    if (allWait && (this.#lendForAwaited(stalls) || this.#lendOnGuess(stalls))) return;
    if (this.#deadlocks.break(stalls)) return;
    if (isStandstill && this.threads.starting.size === 0) this.#report(stalls);
  }

  /** Finds the jobs that have waited for a moment or more, and whether those are all that run. */
  #look(step: number): { stalls: Stall[]; allWait: boolean } {
    const { serving } = this.threads;
    const anyQueued = this.pool.counts.subscribed > serving.filter(({ job }) => job?.observer).length;
    this.#stalls = findStalls(anyQueued ? serving : [], this.#stalls, step);
    const stalls = [...this.#stalls.values()].filter(({ waiting }) => waiting >= MOMENT_MS);
    const allWait = stalls.length > 0 && stalls.length === serving.filter(thread => !thread.seemsIdle).length;

    const ended = serving.reduce((sum, thread) => sum + thread.ended, 0);
    const isStill = allWait && ended === this.#ended;
    this.#ended = ended;
    this.#stillFor = isStill ? Math.min(this.#stillFor + step, ...stalls.map(({ still }) => still)) : 0;
    if (!isStill) this.#fruitless = [];
    return { stalls, allWait };
  }

  /** A thread may load by now, and a job's values may have come to lead to an input since it was subscribed. */
  #lookAgain(): void {
    if (this.sizer.retry()) this.pool.plan();
    if (this.#stillFor > STANDSTILL_MS || Waits.observing === 0) return;
    for (const job of this.dispatcher.direct().jobs()) if (!isAwaited(job)) link(job, traceToInput(job));
  }

  #situation(stalls: Stall[]): Situation {
    const { loans } = this;
    const { settings, counts } = this.pool;
    const direct = this.dispatcher.direct();
    // A job may outlast its loan, and then counts toward both bounds.
    const lent = counts.sent - settings.maxThreads;
    return {
      hasPlace: loans.claimed > 0 || direct.hasPlace(settings.maxThreads + loans.inUse()),
      lent: { nested: lent - loans.inUse('guess'), guess: lent - loans.inUse('nested') },
      maxGuesses: lendingLimit(settings),
      maxGuessesWasGiven: settings.maxLentThreads !== undefined,
      oneAtATime: settings.oneAtATime,
      stillFor: this.#stillFor,
      hasGuessed: stalls.some(({ job }) => this.#guessedFor.has(job)),
    };
  }

  /** @returns whether any job is known to be awaited */
  #lendForAwaited(stalls: Stall[]): boolean {
    const awaited = stalls.some(({ presumed }) => presumed) ? undefined : this.#candidates.deepestAwaited(0);
    if (!awaited) return false;
    const { waiter, job } = awaited;
    const { loadError } = this.sizer;
    const failure = this.#retriedFor.has(job) ? 'failed again' : 'failed';
    const depth = depthOf(job);
    switch (verdictOnAwaited(this.#situation(stalls), loadError ? failure : 'works')) {
      case 'lend':
        this.#lend({
          kind: 'nested',
          waiters: [waiter],
          next: () => this.#candidates.deepestAwaited(depth)?.job,
        });
        break;
      case 'load again':
        this.#retriedFor.add(job);
        this.sizer.retry();
        this.pool.plan();
        break;
      case 'fail to load':
        job.fail(loadFailed(job.name, loadError!.error));
        break;
      case 'fail as too deep':
        job.fail(nestedTooDeep(job.name, MAX_NESTED));
        break;
      case 'wait':
    }
    return true;
  }

  /** @returns whether some job is to get a thread */
  #lendOnGuess(stalls: Stall[]): boolean {
    const situation = this.#situation(stalls);
    for (const guess of guessesToTry(situation, stalls)) {
      const mayFit = guess.since <= this.#newest && !this.#fruitless.some(old => isSameGuess(old, guess));
      if (!mayFit) continue;
      const loan = this.#loanOn(guess);
      const hasJob = loan.next() !== undefined;
      // The loan beyond the bound is made even with no job, so that a later task which can't wait starts at once.
      if (hasJob || guess.beyondBound) {
        this.#lend(loan);
        if (!situation.hasGuessed) for (const waiter of loan.waiters) this.#guessedFor.add(waiter);
      }
      if (hasJob) return true;
      this.#fruitless.push(guess);
    }
    return false;
  }

  #loanOn(guess: Guess<Stall>): Loan {
    const waiters = guess.waiters.map(({ job }) => job);
    const { next, offer } = this.#candidates.forGuess(guess);
    const isWaiting = (job: PoolJob): boolean => this.#stalls.has(job) || job.waits?.isInUserCode === true;
    return {
      kind: guess.kind,
      beyondBound: guess.beyondBound,
      waiters,
      offer,
      next: () => (waiters.some(isWaiting) ? next() : undefined),
    };
  }

  #lend(loan: Loan): void {
    this.loans.add(loan);
    this.pool.plan();
  }

  #report(stalls: Stall[]): void {
    for (const { job } of stalls) {
      if (job.thread && !this.#reported.has(job)) this.pool.log.stalled(job, job.thread.id);
      this.#reported.add(job);
    }
  }
}
