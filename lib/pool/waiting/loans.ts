import { depthOf, isAwaited, unlink } from '../../job/waits.js';
import { CursorSet } from '../../scheduling/cursor-set.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import type { Direct } from '../queue/direct.js';
import type { Dispatcher } from '../queue/dispatcher.js';
import type { ThreadSet } from '../threads/thread-set.js';
import { readerOf, siblingOf } from './stalls.js';

/** One place beyond `maxThreads`. It lasts while any of the jobs that it was lent for runs. */
export interface Loan {
  /** A `recursion` is a guess that has the bound of known loans, and the `last` is the one beyond the bound of guesses. */
  readonly kind: 'known' | 'recursion' | 'guess' | 'last';
  readonly waiters: PoolJob[];
  /** The job that has it now. */
  job?: PoolJob;
  /** The job that should have it next. */
  next(): PoolJob | undefined;
  /** Hears of each job that joins the queue. */
  offer?(job: PoolJob): void;
}

/** The places that a pool has lent, and the jobs that may use them. `Lender` decides when to add one. */
export class Loans {
  all: Loan[] = [];

  /** @param isWaiting whether a job is waiting, as far as can be told now */
  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
    private readonly isWaiting: (job: PoolJob) => boolean,
  ) {}

  /** How many of them a job has. */
  inUse(kind?: Loan['kind']): number {
    return this.all.filter(loan => loan.job && (kind ?? loan.kind) === loan.kind).length;
  }

  /** How many have a job that is only waiting for a thread. */
  get claimed(): number {
    return this.all.filter(loan => !loan.job && this.#nextFor(loan)).length;
  }

  #nextFor(loan: Loan): PoolJob | undefined {
    return loan.kind === 'known' || loan.waiters.some(this.isWaiting) ? loan.next() : undefined;
  }

  /** Those that no job has make way for it, so that the bounds need count only running jobs. */
  add(loan: Loan): void {
    this.all = [...this.all.filter(({ job, kind }) => job ?? kind === 'last'), loan];
    this.pool.plan();
  }

  /** Frees those whose job has ended, and takes back those whose waiters have. @returns whether any is left */
  review(): boolean {
    if (this.all.length === 0) return false;
    for (const loan of this.all) if (!loan.job?.thread) loan.job = undefined;
    this.all = this.all.filter(({ waiters }) => waiters.some(({ observer }) => observer));
    return this.all.length > 0;
  }

  get size(): number {
    return this.all.length;
  }

  dispatch(direct: Direct): void {
    for (const loan of this.all) {
      const job = loan.job || !direct.hasPlace(Infinity) ? undefined : this.#nextFor(loan);
      const thread = job && (this.dispatcher.waiting.keys.threadOf(job) ?? direct.idleThread(job));
      if (!thread) continue;
      loan.job = job;
      direct.send(job, thread);
    }
  }

  /** The job that must start next if this one is ever to, unless its key holds it back. */
  #startable(wanted: PoolJob): PoolJob | undefined {
    const { keys, includes: isQueued } = this.dispatcher.waiting;
    const job = keys.firstOf(wanted);
    return isQueued(job) && !job.only && (keys.threadOf(job)?.seemsIdle ?? true) ? job : undefined;
  }

  /**
   * The most deeply nested job that a running one is known to wait for. One that could itself wait must be at least
   * `minDepth` deep, or a tree of tasks would spread out over the threads instead of being walked depth first.
   */
  deepestAwaited(minDepth: number): { waiter: PoolJob; job: PoolJob } | undefined {
    let best: { waiter: PoolJob; job: PoolJob } | undefined;
    for (const { job: waiter } of this.threads.serving) {
      const job = waiter?.observer && this.#awaitedBy(waiter);
      if (!job || (job.canWait && depthOf(job) < minDepth)) continue;
      if (!best || (depthOf(job) - depthOf(best.job) || best.job.order - job.order) > 0)
        best = { waiter, job };
    }
    return best;
  }

  #awaitedBy(waiter: PoolJob): PoolJob | undefined {
    const reader = readerOf(waiter, this.dispatcher.waiting.includes);
    if (reader && !reader.thread) return this.#startable(reader);
    const awaited = waiter.waits?.awaited.search(job =>
      isAwaited(job) ? this.#startable(job as PoolJob) : void unlink(job),
    );
    const sibling = awaited ? undefined : siblingOf(waiter);
    return sibling ? this.#startable(sibling) : awaited;
  }

  /** A loan for whichever queued jobs pass a test. Making one reads the whole queue. */
  forJobs(kind: Loan['kind'], waiters: PoolJob[], accepts: (job: PoolJob) => boolean): Loan {
    const { dispatcher } = this;
    const jobs = new CursorSet(dispatcher.direct().jobs().filter(accepts));
    const pick = (wanted: PoolJob): PoolJob | undefined => {
      const job = dispatcher.waiting.includes(wanted) ? this.#startable(wanted) : void jobs.delete(wanted);
      return job && (kind !== 'last' || !job.canWait) ? job : undefined;
    };
    return {
      kind,
      waiters,
      next: () => jobs.search(pick),
      offer: job => void (accepts(job) && jobs.add(job)),
    };
  }
}
