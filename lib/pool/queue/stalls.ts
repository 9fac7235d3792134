import { Credit } from '../../protocol/credit.js';
import type { PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';

/** A running job that is only waiting, for its subscriber or for a live argument. */
export interface Stall {
  /** For how many ms. Input that trickles in from elsewhere does not restart it. */
  waiting: number;
  /** For how many ms nothing at all has passed to or from it. */
  still: number;
  /** Whether it is its subscriber that it waits for. */
  held: boolean;
  moves: number;
  waitingAfter: number;
}

/** The stalls of these threads' jobs, `step` ms after the last look. */
export function findStalls(
  threads: Thread[],
  before: Map<PoolJob, Stall>,
  step: number,
): Map<PoolJob, Stall> {
  const stalls = new Map<PoolJob, Stall>();
  for (const { job } of threads) {
    if (!job?.observer) continue;
    const { liveArguments: inputs, loop, credit } = job;
    const last = before.get(job);
    const held = (credit?.owed ?? 0) >= Credit.Window;
    const waitingAfter = inputs?.waitingAfter ?? -1;
    const starved =
      waitingAfter >= 0 && (waitingAfter === inputs!.sent || waitingAfter !== last?.waitingAfter);
    if (!held && !starved) continue;
    const moves = (held ? (loop?.values ?? 0) : 0) + (inputs?.sent ?? 0);
    const still = last?.moves === moves ? last.still + step : 0;
    stalls.set(job, {
      waiting: held ? still : last ? last.waiting + step : 0,
      still,
      held,
      moves,
      waitingAfter,
    });
  }
  return stalls;
}
