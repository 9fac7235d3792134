import { Stage, type PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';
import type { Keys } from './keys.js';
import type { Stall } from './stalls.js';

/**
 * Finds a job that another waits for and that no extra thread could start, because its key or a broadcast ties it to a thread whose
 * job is in turn waiting for it.
 *
 * @param isCertain whether a stall has lasted long enough, given whether its job is known to wait for input
 */
export function findDeadlocked(
  stalls: Map<PoolJob, Stall>,
  keys: Keys,
  isCertain: (stall: Stall, forInput: boolean) => boolean,
): PoolJob | undefined {
  const stuck = new Set<PoolJob>();
  for (const [job, stall] of stalls) {
    const awaited = [...(job.awaited ?? [])];
    if (awaited.length > 0 && isCertain(stall, !stall.held && awaited.every(({ feeds }) => feeds)))
      stuck.add(job);
  }
  const isStuck = (job: PoolJob): boolean => {
    const first = keys.firstOf(job);
    const obstacle = first.thread ? first : ((first.only as Thread | undefined) ?? keys.threadOf(first))?.job;
    return obstacle !== undefined && stuck.has(obstacle);
  };
  // A job is only stuck if all that it waits for is, so what is left at the end goes round in a circle.
  for (let size = -1; size !== stuck.size;) {
    size = stuck.size;
    for (const job of stuck) if (![...job.awaited!].every(isStuck)) stuck.delete(job);
  }
  return [...stuck]
    .flatMap(job => [...job.awaited!])
    .find(job => job.state.stage === Stage.Queued && !job.guessed);
}
