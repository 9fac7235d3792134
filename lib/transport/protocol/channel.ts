import type { Source } from '../../platform/poller.js';
import type { OutgoingJob } from './jobs.js';
import type { Link } from './link.js';
import type { Reply, ReplyKind } from './replies.js';

/** A job as the caller's end of a channel tracks it. */
export interface SentJob extends OutgoingJob {
  /** Its place on the board, or its number on a connection. */
  slot: number;
  /** Set once something in its arguments has been moved, so that they can't be sent again. */
  moved?: true;
  /** Whether its values may be delivered as `Relayed`. */
  readonly relays?: boolean;
  /** On a connection: the kind of the last reply that has come for it, read or not. */
  lastArrived?: ReplyKind;
  /** For what was thrown by sending it after `Channel.send` had returned. */
  failToSend(error: unknown): void;
}

/** Hears one worker's replies, in order. Each `weight` is owed to `Channel.acknowledge`. */
export interface Receiver<J extends SentJob> {
  /** A reply that leaves the job running. */
  reply(job: J, reply: Reply, weight: number): void;
  end(job: J, reply: Reply, startedAt: number, runTime: number): void;
  /** What the worker says outside any job. */
  notice(reply: Reply, weight: number): void;
}

/** The caller's end of the way to one worker: shared memory, or a connection over a port. */
export interface Channel<J extends SentJob> extends Source {
  readonly link: Link;
  /** The least credit that is worth returning. */
  readonly creditStep: number;
  /** Whether a reply that the last drain could not deliver is known to be on its way. */
  readonly incomplete?: boolean;
  /** Throws if the arguments can't be sent. */
  send(job: J): void;
  /** Where jobs overlap: says that the next message is for a live argument of this one. See `port/labels.ts`. */
  labelLive?(job: J, risks: string[]): void;
  /** Takes a job back. True only if it has not started, and then it never will. */
  revoke(job: J): boolean;
  /** Whether a job has finished, though its ending is not yet read. */
  finished(job: J): boolean;
  /** Asks a job that could not be revoked to stop. False if it had finished. */
  cancel(job: J): boolean;
  /** @param job absent for the weight of notices */
  acknowledge(weight: number, job?: J): void;
  /** The jobs that the worker was given or has taken, and whose ending has not been read. */
  jobs(): J[];
  /**
   * Call once the worker is gone and its replies are drained.
   * @param hasStopped see `Exit.hasStopped`. Only then may another worker be given this one's memory.
   */
  close(hasStopped?: boolean): void;
}

/** A generous bound on how much longer a posted value takes to arrive and be read than to be written. */
export const READ_PER_WRITE = 20;

/** A channel to a worker that has one job at a time, and so can be terminated for that job's sake. */
export interface SerialChannel<J extends SentJob> extends Channel<J> {
  /** The most ms that a healthy worker may need to read the job that was sent to it, before it can take it. */
  readonly readingTime: number;
  hasTaken(job: J): boolean;
  /** When the job that is running started, or 0 if none has. */
  runningSince(): number;
  /**
   * Gives up on a cancelled job. False if it has finished meanwhile. After true, the worker starts nothing
   * else, so terminating it harms no other task.
   */
  commitToTerminate(job: J): boolean;
  /** Whether the worker may help itself to jobs that were written ahead. */
  activate?(active: boolean): void;
}
