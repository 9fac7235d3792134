import { isAwaited } from '../../job/waits.js';
import { deadlocked } from '../../task/failures.js';
import type { PoolJob } from '../job/pool-job.js';
import type { WaitingJobs } from '../queue/waiting-jobs.js';
import type { Thread } from '../threads/thread.js';
import { readerOf, type Stall } from './stalls.js';
import { MOMENT_MS, STANDSTILL_MS } from './verdicts.js';

/**
 * A loop may not really be waiting for a task that needs its source's thread. So before that task is failed, the source
 * gets this many more windows of credit in which to end.
 */
const EXTRA_WINDOWS = 32;

/**
 * Fails a job that another waits for and that no extra thread could start, because its key or a broadcast ties it to a
 * thread whose job is in turn waiting for it.
 */
export class Deadlocks {
  /** For each source: how many windows it has been given, and for how long it had been still at the last. */
  readonly #extraWindows = new WeakMap<PoolJob, { count: number; still: number }>();

  constructor(private readonly waiting: WaitingJobs) {}

  /** @returns whether there is a deadlock, even if it gets more time */
  break(stalls: Stall[]): boolean {
    const circle = this.#findCircle(stalls);
    for (const [waiter, awaited] of circle) {
      const job = awaited.find(this.waiting.includes);
      if (!job) continue;
      const mayYetEnd = stalls.filter(stall => circle.has(stall.job) && this.#letEnd(stall));
      if (mayYetEnd.length === 0) job.fail(deadlocked(job.name, waiter.name));
      return true;
    }
    return false;
  }

  /** The running jobs that wait for each other in a circle, each with the jobs that it waits for. */
  #findCircle(stalls: Stall[]): Map<PoolJob, PoolJob[]> {
    const circle = new Map<PoolJob, PoolJob[]>();
    for (const stall of stalls) {
      const awaited = this.#certainlyAwaited(stall);
      if (awaited.length > 0) circle.set(stall.job, awaited);
    }
    const isStuck = (job: PoolJob): boolean => {
      const obstacle = this.#obstacleTo(job);
      return obstacle !== undefined && circle.has(obstacle);
    };
    // A job is stuck only if all that it waits for is, so what is left at the end goes round in a circle.
    let sizeBefore: number;
    do {
      sizeBefore = circle.size;
      for (const [waiter, awaited] of circle) if (!awaited.every(isStuck)) circle.delete(waiter);
    } while (circle.size < sizeBefore);
    return circle;
  }

  /** What a job waits for, if it has been still for long enough to be sure. For its own arguments that takes a moment. */
  #certainlyAwaited({ job, held, still }: Stall): PoolJob[] {
    const reader = readerOf(job, this.waiting.includes);
    const awaited = reader ? [reader] : ([...(job.waits?.awaited ?? [])].filter(isAwaited) as PoolJob[]);
    const isOwnArgument = ({ awaitedBy }: PoolJob): boolean =>
      awaitedBy?.kind === 'argument' && awaitedBy.waiter === job.waits;
    const pause = !held && awaited.every(isOwnArgument) ? MOMENT_MS : STANDSTILL_MS;
    return still >= pause ? awaited : [];
  }

  /** The running job that must end before this one can, if only one thread will do for it. */
  #obstacleTo(job: PoolJob): PoolJob | undefined {
    const { keys } = this.waiting;
    const first = keys.firstOf(job);
    if (first.thread) return first;
    const thread = (first.only as Thread | undefined) ?? keys.threadOf(first);
    return thread?.job;
  }

  /** Gives a held source another window, if any is left. @returns whether the source may yet end */
  #letEnd({ job, held, still }: Stall): boolean {
    const last = this.#extraWindows.get(job);
    // It may be slow to use the window that it has.
    if (!held) return last !== undefined && still - last.still < STANDSTILL_MS;
    if (last?.count === EXTRA_WINDOWS) return false;
    this.#extraWindows.set(job, { count: (last?.count ?? 0) + 1, still });
    job.hold(false);
    return true;
  }
}
