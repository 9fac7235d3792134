import type { Linked, Wait } from '../../job/waits.js';
import { Credit } from '../../transport/protocol/credit.js';
import { PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';
import type { Waiter } from './verdicts.js';

/** On a loaded machine even an idle thread answers late. For this many looks that only pauses its stall. */
const MAX_LATE = 10;

/** A running job that needs its subscriber's thread: for an input's value, a callback's answer, or a reader that is behind. */
export interface Stall extends Waiter {
  readonly job: PoolJob;
  /** For how many ms it has waited. Input that trickles in from elsewhere does not restart it. */
  waiting: number;
  /** Whether its reader is a whole window of credit behind. */
  held: boolean;
  /** Set if it only may be waiting: it is a quiet input, and what is queued is not simply its reader's next argument. */
  presumed: boolean;
  /** For how many looks its thread has not said that it is idle. */
  late: number;
  /** How many values and messages had passed by the last look. */
  moves: number;
  /** Its `LiveArguments.waitingAfter` at the last look. */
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

/**
 * Whether a job that sends nothing may be what its reader is stuck behind. A quiet input may never end, so meanwhile
 * its reader may be waiting for another task, or for a thread.
 */
function mayHoldUpReader({ waits, awaitedBy, holder }: PoolJob): boolean {
  if (waits?.step?.open) return true;
  if (awaitedBy?.kind !== 'argument' && awaitedBy?.kind !== 'input') return false;
  const readerIsQueued = awaitedBy.waiter === holder && anyQueued([holder.job]);
  return readerIsQueued || anyQueued(awaitedBy.waiter.family);
}

/** Whether a quiet job is known to hold up its reader: that is a loop, or has another argument in the queue. */
function surelyHoldsUpReader(job: PoolJob): boolean {
  const { waits, awaitedBy } = job;
  if (waits?.step?.open) return true;
  if (awaitedBy?.kind !== 'argument') return false;
  return anyQueued(awaitedBy.waiter.awaited, 'argument') || siblingOf(job) !== undefined;
}

/** The user's code that a job waits for: an open callback, or a loop that is the user's own rather than a task's. */
function userCodeOf({ waits, awaitedBy }: PoolJob, held: boolean): Waiter['userCode'] {
  if (!waits) return undefined;
  const isCallback = waits.openCallbacks > 0;
  const waitsForUser = held ? awaitedBy?.kind !== 'argument' : isCallback;
  return waitsForUser ? { isCallback, since: waits.since } : undefined;
}

/** The stall of a thread's job, if it has one. @param last its stall `step` ms ago */
function stallOf(thread: Thread, job: PoolJob, last: Stall | undefined, step: number): Stall | undefined {
  const { liveArguments: live, waits, credit } = job;
  const held = (credit?.owed ?? 0) >= Credit.Window;
  const lacksInput = awaitsArgument(job, last?.waitingAfter ?? -1);

  // Only its thread can say whether a quiet job is idle or busy.
  const isProbed = !held && !lacksInput && mayHoldUpReader(job);
  let late = MAX_LATE;
  if (isProbed) late = thread.probe() ? 0 : (last?.late ?? MAX_LATE) + 1;
  const waitsForReader = held || (isProbed && late <= MAX_LATE);
  if (!waitsForReader && !lacksInput) return undefined;

  const valuesRead = waitsForReader ? (waits?.values ?? 0) : 0;
  const moves = valuesRead + (live?.sent ?? 0);
  const countedStep = isProbed && late > 0 ? 0 : step;
  const still = last?.moves === moves ? last.still + countedStep : 0;
  const sinceFirstLook = last ? last.waiting + step : 0;
  return {
    job,
    waiting: waitsForReader ? still : sinceFirstLook,
    still,
    held,
    presumed: isProbed && !surelyHoldsUpReader(job),
    userCode: userCodeOf(job, held),
    late,
    moves,
    waitingAfter: live?.waitingAfter ?? -1,
  };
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
    const stall = job?.observer && stallOf(thread, job, before.get(job), step);
    if (stall) stalls.set(job, stall);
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
