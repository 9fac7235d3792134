import type { Linked, Wait } from '../../job/waits.js';
import { Credit } from '../../protocol/credit.js';
import { PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';

/** On a loaded machine even an idle thread answers late. For this many looks that only pauses its stall. */
const MAX_LATE = 10;

/** A running job that needs its subscriber's thread: for an input's value, a callback's answer, or a reader that is behind. */
export interface Stall {
  readonly job: PoolJob;
  /** For how many ms it has waited. Input that trickles in from elsewhere does not restart it. */
  waiting: number;
  /** For how many ms nothing at all has passed to or from it. */
  still: number;
  /** Whether its reader is a whole window of credit behind. */
  held: boolean;
  /** Set if it only may be waiting: it is a quiet input, and what is queued is not simply its reader's next argument. */
  presumed: boolean;
  /** For how many looks its thread has not said that it is idle. */
  late: number;
  moves: number;
  waitingAfter: number;
}

/** Its worker reports when it awaits a live argument, with how many messages it had heard by then. */
function awaitsArgument({ liveArguments: live }: PoolJob, before = live?.waitingAfter): boolean {
  if (!live || live.waitingAfter < 0) return false;
  return live.waitingAfter === live.sent || live.waitingAfter !== before;
}

function anyQueued(jobs: Iterable<Linked>, kind?: Wait['kind']): boolean {
  for (const job of jobs)
    if (job instanceof PoolJob && !job.thread && (!kind || job.awaitedBy!.kind === kind)) return true;
  return false;
}

const lastReader = (job: Linked): Linked =>
  job.awaitedBy?.kind === 'argument' ? lastReader(job.awaitedBy.waiter.job) : job;

/** For an argument of another pool's or an actor's job: a further one that this pool has queued, while that job waits. */
export function siblingOf(job: PoolJob): PoolJob | undefined {
  const reader = lastReader(job) as PoolJob;
  if (job.holder || reader === job || !awaitsArgument(reader)) return undefined;
  for (const other of reader.waits!.family as Set<PoolJob>)
    if (other.owner === job.owner && !other.thread && lastReader(other) === reader) return other;
  return undefined;
}

/** The stalls of these threads' jobs, `step` ms after the last look. */
export function findStalls(
  threads: Thread[],
  before: Map<PoolJob, Stall>,
  step: number,
): Map<PoolJob, Stall> {
  const stalls = new Map<PoolJob, Stall>();
  for (const thread of threads) {
    const { job } = thread;
    if (!job?.observer) continue;
    const { liveArguments: live, waits, credit, awaitedBy } = job;
    const last = before.get(job);
    const held = (credit?.owed ?? 0) >= Credit.Window;
    const starved = awaitsArgument(job, last?.waitingAfter ?? -1);
    const inLoop = waits?.step?.open === true;
    // A quiet input may never end, so its reader may be waiting for another task meanwhile, or for a thread.
    const feeds = awaitedBy?.kind === 'argument' || awaitedBy?.kind === 'input';
    const unread = feeds && awaitedBy.waiter === job.holder && anyQueued([job.holder.job]);
    const asks = !held && !starved && (inLoop || unread || (feeds && anyQueued(awaitedBy.waiter.family)));
    const late = !asks ? MAX_LATE : thread.probe() ? 0 : (last?.late ?? MAX_LATE) + 1;
    const byReader = held || (asks && late <= MAX_LATE);
    if (!byReader && !starved) continue;
    const isKnown =
      awaitedBy?.kind === 'argument' &&
      asks &&
      (anyQueued(awaitedBy.waiter.awaited, 'argument') || siblingOf(job));
    const presumed = asks && !inLoop && !isKnown;
    const moves = (byReader ? (waits?.values ?? 0) : 0) + (live?.sent ?? 0);
    const still = last?.moves === moves ? last.still + (asks && late ? 0 : step) : 0;
    const waiting = byReader ? still : last ? last.waiting + step : 0;
    const waitingAfter = live?.waitingAfter ?? -1;
    stalls.set(job, { job, waiting, still, held, presumed, late, moves, waitingAfter });
  }
  return stalls;
}

/** The job of its pool that must read on, or first start, before this one can go on as its argument. */
export function readerOf(job: PoolJob, isQueued: (job: PoolJob) => boolean): PoolJob | undefined {
  if (!job.credit?.held) return undefined;
  for (let wait = job.awaitedBy; wait?.kind === 'argument'; wait = wait.waiter.job.awaitedBy) {
    const reader = wait.waiter.job as PoolJob;
    if (reader.owner === job.owner && (reader.thread ?? isQueued(reader))) return reader;
  }
  return undefined;
}
