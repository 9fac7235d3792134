import { depthOf, isAwaited, link, Waits } from '../../job/waits.js';
import { deadlocked, loadFailed, nestedTooDeep } from '../../task/failures.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import { traceToInput } from '../job/trace.js';
import { lendingLimit } from '../options.js';
import type { Dispatcher } from '../queue/dispatcher.js';
import type { Sizer } from '../threads/sizer.js';
import type { ThreadSet } from '../threads/thread-set.js';
import { WATCH_STEP_MS } from '../threads/watch.js';
import { findDeadlock } from './deadlocks.js';
import { Loans, type Loan } from './loans.js';
import { findStalls, type Stall } from './stalls.js';

/** How long every thread's job must have waited before the pool lends a thread for one that is known to be awaited. */
const MOMENT_MS = WATCH_STEP_MS;
/** Nothing tells a slow reader from one that waits for the queue, so nothing may move for this long before a guess. */
const STANDSTILL_MS = 2000;
/** Most threads that are lent for jobs that are known to be awaited, or that may be a recursion. */
const MAX_NESTED = 128;
/**
 * A loop may not really be waiting for a task that needs its source's thread. So before that task is failed, the source
 * gets this many more windows of credit in which to end.
 */
const EXTRA_WINDOWS = 32;

/** Lends threads beyond `maxThreads` when every thread's job is waiting, as what they wait for may be in the queue. */
export class Lender {
  readonly loans: Loans;
  #stalls = new Map<PoolJob, Stall>();
  /** For how many ms nothing has moved, and how many jobs had ended at the last look. */
  #stillFor = 0;
  #ended = 0;
  /** The order of the newest job, and how things stood when the queue was last searched in vain. */
  #newest = -1;
  #searchedAt = '';
  /** The jobs for which a whole standstill was sat through. While one of them runs, a guess takes only a moment. */
  readonly #paidFor = new WeakSet<PoolJob>();
  readonly #reported = new WeakSet<PoolJob>();
  /** How many a source has been given, and for how long it had been still at the last. */
  readonly #extraWindows = new WeakMap<PoolJob, { count: number; still: number }>();
  readonly #retriedFor = new WeakSet<PoolJob>();

  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
    private readonly sizer: Sizer,
  ) {
    const isWaiting = (job: PoolJob): boolean =>
      this.#stalls.has(job) || Boolean(job.waits?.openCallbacks) || job.waits?.step?.open === true;
    this.loans = new Loans(pool, threads, dispatcher, isWaiting);
  }

  /** Call for each job that joins the queue. */
  offer(job: PoolJob): void {
    this.#newest = Math.max(this.#newest, job.order);
    this.#searchedAt = '';
    for (const loan of this.loans.all) loan.offer?.(job);
  }

  /** @param step the ms since the last check for which the pool could listen */
  check(step: number): void {
    const { serving } = this.threads;
    const anyQueued = this.pool.counts.subscribed > serving.filter(({ job }) => job?.observer).length;
    this.#stalls = findStalls(anyQueued ? serving : [], this.#stalls, step);
    const stalls = [...this.#stalls.values()].filter(({ waiting }) => waiting >= MOMENT_MS);
    const allWait =
      stalls.length > 0 && stalls.length === serving.filter(({ seemsIdle }) => !seemsIdle).length;
    const ended = serving.reduce((sum, thread) => sum + thread.ended, 0);
    this.#stillFor =
      allWait && ended === this.#ended
        ? Math.min(this.#stillFor + step, ...stalls.map(({ still }) => still))
        : 0;
    this.#ended = ended;
    this.loans.review();
    if (this.loans.claimed > 0) this.pool.plan();

    const standstill = this.#stillFor > 0 && this.#stillFor % STANDSTILL_MS === 0;
    if (standstill) this.#lookAgain();
    if (allWait && !stalls.some(({ presumed }) => presumed) && this.#lendForKnown()) return;
    if (allWait && this.#guess(stalls)) return;
    if (this.#breakDeadlock(stalls) || !standstill || this.threads.starting.size > 0) return;
    for (const { job } of stalls) {
      if (job.thread && !this.#reported.has(job)) this.pool.log.stalled(job, job.thread.id);
      this.#reported.add(job);
    }
  }

  /** A thread may load by now, and a job's values may have come to lead to an input since it was subscribed. */
  #lookAgain(): void {
    if (this.sizer.retry()) this.pool.plan();
    if (this.#stillFor > STANDSTILL_MS || Waits.observing === 0) return;
    for (const job of this.dispatcher.direct().jobs()) if (!isAwaited(job)) link(job, traceToInput(job));
  }

  /** Whether a queued job could start if only its thread had loaded. */
  get #hasPlace(): boolean {
    return (
      this.loans.claimed > 0 ||
      this.dispatcher.direct().hasPlace(this.pool.settings.maxThreads + this.loans.inUse())
    );
  }

  /** How many jobs run beyond `maxThreads`, those on one kind of loan aside. A job may outlast its loan. */
  #lentApartFrom(kind: Loan['kind']): number {
    return (
      this.threads.serving.filter(thread => thread.job).length -
      this.pool.settings.maxThreads -
      this.loans.inUse(kind)
    );
  }

  #lendForKnown(): boolean {
    const { waiter, job } = this.loans.deepestAwaited(0) ?? {};
    if (!waiter || !job) return false;
    const [{ loadError }, depth] = [this.sizer, depthOf(job)];
    if (loadError && this.#retriedFor.has(job)) job.fail(loadFailed(job.name, loadError.error));
    else if (loadError) {
      this.#retriedFor.add(job);
      this.sizer.retry();
      this.pool.plan();
    } else if (this.#hasPlace) return true;
    else if (this.#lentApartFrom('guess') >= MAX_NESTED) job.fail(nestedTooDeep(job.name, MAX_NESTED));
    else
      this.loans.add({
        kind: 'known',
        waiters: [waiter],
        next: () => this.loans.deepestAwaited(depth)?.job,
      });
    return true;
  }

  #guess(stalls: Stall[]): boolean {
    if (lendingLimit(this.pool.settings) === 0 || this.#hasPlace) return false;
    const isPaid = stalls.some(({ job }) => this.#paidFor.has(job));
    const pause = isPaid ? MOMENT_MS : STANDSTILL_MS;
    const anyJob = !this.pool.settings.oneAtATime || this.pool.settings.maxLentThreads !== undefined;
    const all = anyJob && this.#stillFor >= pause ? stalls.map(({ job }) => job) : [];
    const suspects = stalls
      .filter(stall => stall.still >= pause && runsUserCode(stall) && stall.job.waits!.since <= this.#newest)
      .map(({ job }) => job)
      .sort((a, b) => b.waits!.since - a.waits!.since);
    const standing = [
      lendingLimit(this.pool.settings),
      this.#ended,
      this.pool.counts.sent,
      suspects.length,
      all.length,
    ].join();
    if (all.length + suspects.length === 0 || standing === this.#searchedAt) return false;

    const loan = this.#chooseGuess(suspects, all);
    if (loan) this.loans.add(loan);
    if (loan && !isPaid) for (const waiter of loan.waiters) this.#paidFor.add(waiter);
    const lends = loan?.next() !== undefined;
    this.#searchedAt = lends ? '' : standing;
    return lends;
  }

  /**
   * @param suspects loops and callbacks, newest first, which may await what has been subscribed since they began
   * @param all every waiting job, if any queued one may be guessed
   */
  #chooseGuess(suspects: PoolJob[], all: PoolJob[]): Loan | undefined {
    const { loans, dispatcher } = this;
    const { settings } = this.pool;
    const hasRoom = this.#lentApartFrom('known') < lendingLimit(settings);
    const mayNest = settings.maxLentThreads === undefined && this.#lentApartFrom('guess') < MAX_NESTED;
    for (const waiter of suspects) {
      const { since, openCallbacks } = waiter.waits!;
      const kind = openCallbacks > 0 && mayNest ? 'recursion' : 'guess';
      const loan =
        (hasRoom || kind === 'recursion') && loans.forJobs(kind, [waiter], job => job.order >= since);
      if (loan && loan.next()) return loan;
    }
    if (hasRoom) {
      return all.length > 0 && dispatcher.direct().next()
        ? { kind: 'guess', waiters: all, next: () => dispatcher.direct().next() }
        : undefined;
    }
    const since = all.length > 0 ? 0 : suspects.at(-1)!.waits!.since;
    loans.all = loans.all.filter(({ kind }) => kind !== 'last');
    return loans.forJobs('last', all.length > 0 ? all : suspects, job => !job.canWait && job.order >= since);
  }

  #breakDeadlock(stalls: Stall[]): boolean {
    const isCertain = ({ still }: Stall, forArguments: boolean): boolean =>
      still >= (forArguments ? MOMENT_MS : STANDSTILL_MS);
    const { waiter, job, stuck = [] } = findDeadlock(stalls, this.dispatcher.waiting, isCertain) ?? {};
    if (!waiter || !job) return false;
    const mayEnd = stuck.filter(source => this.#letEnd(this.#stalls.get(source)!));
    if (mayEnd.length === 0) job.fail(deadlocked(job.name, waiter.name));
    return true;
  }

  /** Gives a held source another window, if any is left. @returns whether it may yet end */
  #letEnd({ job, held, still }: Stall): boolean {
    const last = this.#extraWindows.get(job);
    // It may be slow to use the one that it has.
    if (!held) return last !== undefined && still - last.still < STANDSTILL_MS;
    if (last?.count === EXTRA_WINDOWS) return false;
    this.#extraWindows.set(job, { count: (last?.count ?? 0) + 1, still });
    job.hold(false);
    return true;
  }
}

/** Whether it waits for an open callback, or is held by a loop that is the user's own rather than a task's. */
const runsUserCode = ({ job: { waits, awaitedBy }, held }: Stall): boolean =>
  waits !== undefined && (held ? awaitedBy?.kind !== 'argument' : waits.openCallbacks > 0);
