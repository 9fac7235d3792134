// Which idle thread a job goes to, and whether it had better wait for a warmer one.
import { platform } from '../../platform/platform.js';
import { runsOf, type Costs } from '../costs.js';
import type { PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import { WATCH_STEP_MS } from '../threads/watch.js';

/**
 * Whether there is, for each queued job, a warmer thread that is about to be free, and so would answer sooner than `idle`.
 * @param queued how many jobs there are in the queue, of which `job` is the first
 */
export function waitsForWarmerThread(
  { target, expiresAt = Infinity }: PoolJob,
  idle: Thread,
  queued: number,
  threads: ThreadSet,
  costs: Costs,
): boolean {
  if (queued > threads.cancelling) return false;
  const gain = costs.coldness(idle, target);
  // The wait lasts up to twice the gain, and a step of the watch. A slow answer is better than none.
  if (platform.now() + 2 * gain + WATCH_STEP_MS > expiresAt) return false;
  const answersSooner = (thread: Thread): boolean =>
    thread.state === 'cancelling' &&
    runsOf(thread, target) >= runsOf(idle, target) &&
    // A thread that is late is waited for only until that has cost as much as it could gain.
    Math.abs(thread.timeLeft) < gain;
  return queued <= threads.serving.filter(answersSooner).length;
}
