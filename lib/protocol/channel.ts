import type { Source } from '../scheduling/poller.js';
import type { Command } from './commands.js';
import type { JobSpec } from './jobs.js';
import type { Link } from './link.js';
import type { Notice, ReplyKind } from './replies.js';

/** A job as the pool's end of a channel tracks it. */
export interface SentJob extends JobSpec {
  /** Its place on the board. Only the channel uses it. */
  slot: number;
  /** Set by the channel once something in its arguments has been moved, so that they can't be sent again. */
  moved?: true;
}

/** Hears one worker's replies, in order. A value that could not be read arrives as an `Unreadable`. */
export interface Receiver<J extends SentJob> {
  /** A reply that leaves the job running. Whoever takes progress owes `weight` to `acknowledge`. */
  reply(job: J, kind: ReplyKind, value: unknown, weight: number): void;
  /** @param retiring the worker has reached a recycling limit and takes nothing more */
  end(job: J, kind: ReplyKind, value: unknown, startedAt: number, runTime: number, retiring: boolean): void;
  /** Its `weight` is owed to `acknowledge` too. */
  notice(notice: Notice, weight: number): void;
}

/** The pool's end of the channel to one worker. */
export interface Channel<J extends SentJob> extends Source {
  readonly link: Link;
  /** Gives a job to this worker, which must be idle. Throws if the arguments can't be sent. */
  send(job: J): void;
  /** Takes a job back. True only if it has not started, and then it never will. */
  revoke(job: J): boolean;
  /** Whether the worker has taken the job that was sent to it. */
  hasTaken(job: J): boolean;
  /** The most ms that a healthy worker may need to read the job that was sent to it, before it can take it. */
  readonly readingTime: number;
  /** Whether a job that the worker has taken has finished, though its ending is not yet read. */
  finished(job: J): boolean;
  /** Marks a job that the worker has taken as cancelled. False if it had finished. */
  cancel(job: J): boolean;
  /** Makes sure that a cancelled job hears of it, even while it awaits something else. */
  announceCancel(): void;
  /**
   * Gives up on a cancelled job. False if it has finished meanwhile. After true, the worker starts nothing
   * else, so terminating it harms no other task.
   */
  commitToTerminate(job: J): boolean;
  /** When the job that is running started, or 0 if none has. */
  runningSince(): number;
  acknowledge(weight: number): void;
  /** The weight that was acknowledged and that the worker has not been told of. */
  readonly owed: number;
  command(command: Command, transfer?: object[]): void;
  /** Whether the worker may help itself to jobs that were written ahead. */
  activate(active: boolean): void;
  /** The jobs that the worker was given or has taken, and whose ending has not been read. */
  jobs(): J[];
  /** Whether a reply that the last drain could not deliver is known to be on its way. */
  readonly incomplete?: boolean;
  /** Call once the worker is gone and its replies are drained. */
  close(): void;
}
