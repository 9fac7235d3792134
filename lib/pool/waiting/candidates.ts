// Finds the queued job that a loan is for.
import { depthOf, isAwaited, unlink } from '../../job/waits.js';
import { CursorSet } from '../../platform/cursor-set.js';
import type { PoolJob } from '../job/pool-job.js';
import type { Dispatcher } from '../queue/dispatcher.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Loan } from './loans.js';
import { readerOf, siblingOf } from './stalls.js';
import type { Guess } from './verdicts.js';

const isDeeper = (job: PoolJob, other: PoolJob): boolean =>
  depthOf(job) === depthOf(other) ? job.order < other.order : depthOf(job) > depthOf(other);

export class Candidates {
  constructor(
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
  ) {}

  /**
   * The most deeply nested job that a running one is known to wait for. A job that could itself wait must be at least
   * `minDepth` deep, or a tree of tasks would spread out over the threads instead of being walked depth first.
   */
  deepestAwaited(minDepth: number): { waiter: PoolJob; job: PoolJob } | undefined {
    let best: { waiter: PoolJob; job: PoolJob } | undefined;
    for (const { job: waiter } of this.threads.serving) {
      const job = waiter?.observer && this.#awaitedBy(waiter);
      if (!job || (job.canWait && depthOf(job) < minDepth)) continue;
      if (!best || isDeeper(job, best.job)) best = { waiter, job };
    }
    return best;
  }

  /** How a loan that was made on this guess finds its jobs. Unless any job will do, making it reads the whole queue. */
  forGuess({ since, beyondBound }: Guess<unknown>): Pick<Loan, 'next' | 'offer'> {
    const { dispatcher } = this;
    if (since === 0 && !beyondBound) return { next: () => dispatcher.direct().next() };
    const mayRun = (job: PoolJob): boolean => !beyondBound || !job.canWait;
    const fits = (job: PoolJob): boolean => job.order >= since && mayRun(job);
    const jobs = new CursorSet(dispatcher.direct().jobs().filter(fits));
    const pick = (wanted: PoolJob): PoolJob | undefined => {
      if (!dispatcher.waiting.includes(wanted)) {
        jobs.delete(wanted);
        return undefined;
      }
      const job = this.#startable(wanted);
      return job && mayRun(job) ? job : undefined;
    };
    return {
      next: () => jobs.search(pick),
      offer(job) {
        if (fits(job)) jobs.add(job);
      },
    };
  }

  #awaitedBy(waiter: PoolJob): PoolJob | undefined {
    const reader = readerOf(waiter, this.dispatcher.waiting.includes);
    if (reader && !reader.thread) return this.#startable(reader);
    const awaited = waiter.waits?.awaited.search(job => {
      if (isAwaited(job)) return this.#startable(job as PoolJob);
      unlink(job);
      return undefined;
    });
    if (awaited) return awaited;
    const sibling = siblingOf(waiter);
    return sibling && this.#startable(sibling);
  }

  /** The job that must start next if `wanted` is ever to, unless the thread of its key is busy. */
  #startable(wanted: PoolJob): PoolJob | undefined {
    const { keys, includes: isWaiting } = this.dispatcher.waiting;
    const job = keys.firstOf(wanted);
    const threadIsFree = keys.threadOf(job)?.seemsIdle ?? true;
    return isWaiting(job) && !job.only && threadIsFree ? job : undefined;
  }
}
