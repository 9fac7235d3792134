import { tryOpenParcel, Unreadable, type Copy } from '../../values/parcel.js';
import type { Envelope, JobMessage, JobSpec } from './jobs.js';
import type { Link } from './link.js';
import type { ReplyKind } from './replies.js';

/** A job whose arguments may have been unreadable. */
export type ReceivedJob = JobSpec & { unreadable?: Unreadable };

/** A running job's way to its subscriber. */
export interface JobEndpoint {
  /** Sends a reply that does not end the job. Throws if the value can't be sent. @param flags the job's, for progress */
  send(kind: ReplyKind, value: unknown, flags?: number): void;
  /**
   * Ends the job. Throws, and leaves it running, if the value can't be sent.
   * @param copy the value as it was earlier, to be sent in its place
   */
  finish(
    kind: ReplyKind,
    value: unknown,
    flags: number,
    runTime: number,
    startedAt: number,
    copy?: Copy,
  ): void;
  /** See `Link.copies`. */
  readonly copies?: boolean;
  /** Calls `pack`, which packs a value that may hold references. @returns what releases them, if the value is not sent after all */
  keepReferences?(value: unknown, pack: () => void): (() => void) | undefined;
  /** For a value of the task's that will never be sent, and may hold a reference. */
  discard?(value: unknown): void;
  /** Whether the job is cancelled. It needs no turn of the event loop, where that is possible. */
  cancelled(): boolean;
  /** Set where only a turn of the event loop brings news of a cancellation. See `Link.catchUp`. */
  readonly catchUp?: Link['catchUp'];
  /** Whether the subscriber is close enough behind for more progress. If not, a message comes when it is. */
  hasCredit(): boolean;
  /** Blocks, where a thread can, until there is credit, `stop` says so, or `ms` pass without news. */
  awaitCredit(ms: number, stop: () => boolean): void;
  /** Looks for messages for a moment, where that is quicker than being woken by one, until `heard` says so. */
  expect?(heard: () => boolean): void;
  /** Tells the pool, where that is free, when the job's function was called. */
  begin?(startedAt: number): void;
}

/** Gives a job what its envelope held, or else the reason why that could not be read. */
export function unseal(job: ReceivedJob, sealed: unknown): ReceivedJob {
  if (sealed instanceof Unreadable) job.unreadable = sealed;
  else if (Array.isArray(sealed)) job.args = sealed;
  else ({ args: job.args, carried: job.carried } = Object(sealed) as Envelope);
  return job;
}

export function openJob(message: JobMessage | Unreadable): ReceivedJob {
  if (message instanceof Unreadable) return { target: '', flags: 0, args: [], unreadable: message };
  const { target, flags, live, key, ref, expiresAt, envelope, carried } = message;
  const job = unseal({ target, flags, args: [], key, ref, expiresAt }, tryOpenParcel(envelope));
  // If that can't be read, the job says so when it comes to use it.
  if (carried) job.carried = tryOpenParcel(carried) as Envelope['carried'];
  if (!live || job.unreadable) return job;
  const firsts = tryOpenParcel(live.firsts);
  if (firsts instanceof Unreadable) job.unreadable = firsts;
  else job.live = { places: live.places, firsts: firsts as unknown[] };
  return job;
}
