import { isAwaited } from '../../job/waits.js';
import type { PoolJob } from '../job/pool-job.js';
import type { WaitingJobs } from '../queue/waiting-jobs.js';
import type { Thread } from '../threads/thread.js';
import { readerOf, type Stall } from './stalls.js';

/**
 * Finds a job that another waits for and that no extra thread could start, because its key or a broadcast ties it to a
 * thread whose job is in turn waiting for it.
 *
 * @param isCertain whether a stall has lasted long enough, given whether all that its job waits for is its own arguments
 */
export function findDeadlock(
  stalls: Iterable<Stall>,
  { keys, includes: isQueued }: WaitingJobs,
  isCertain: (stall: Stall, forArguments: boolean) => boolean,
): { waiter: PoolJob; job: PoolJob; stuck: PoolJob[] } | undefined {
  const stuck = new Map<PoolJob, PoolJob[]>();
  for (const stall of stalls) {
    const { job, held } = stall;
    const reader = readerOf(job, isQueued);
    const awaited = reader ? [reader] : ([...(job.waits?.awaited ?? [])].filter(isAwaited) as PoolJob[]);
    const forArguments =
      !held &&
      awaited.every(({ awaitedBy }) => awaitedBy?.kind === 'argument' && awaitedBy.waiter === job.waits);
    if (awaited.length > 0 && isCertain(stall, forArguments)) stuck.set(job, awaited);
  }
  const isStuck = (job: PoolJob): boolean => {
    const first = keys.firstOf(job);
    const obstacle = first.thread ? first : ((first.only as Thread | undefined) ?? keys.threadOf(first))?.job;
    return obstacle !== undefined && stuck.has(obstacle);
  };
  // A job is only stuck if all that it waits for is, so what is left at the end goes round in a circle.
  for (let size = -1; size !== stuck.size;) {
    size = stuck.size;
    for (const [waiter, awaited] of stuck) if (!awaited.every(isStuck)) stuck.delete(waiter);
  }
  for (const [waiter, awaited] of stuck) {
    const job = awaited.find(isQueued);
    if (job) return { waiter, job, stuck: [...stuck.keys()] };
  }
  return undefined;
}
