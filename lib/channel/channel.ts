import type { Source } from './poller.js';
import type { Command, Link, Notice, Reply, Request } from './protocol.js';

/** A request as the pool's end of a channel tracks it. */
export interface Call extends Request {
  /** Its place on the board. Only the channel uses it. */
  slot: number;
}

/** Hears one worker's replies, in order. A value that could not be read arrives as an `Unreadable`. */
export interface Receiver<C extends Call> {
  /** A reply that leaves the call running. Whoever takes progress owes `weight` to `acknowledge`. */
  reply(call: C, kind: Reply, value: unknown, weight: number): void;
  /** @param retiring the worker has reached a recycling limit and takes nothing more */
  end(call: C, kind: Reply, value: unknown, startedAt: number, runTime: number, retiring: boolean): void;
  notice(notice: Notice): void;
}

/** The pool's end of the channel to one worker. */
export interface Channel<C extends Call> extends Source {
  readonly link: Link;
  /** Gives a call to this worker, which must be idle. Throws if the arguments can't be sent. */
  send(call: C): void;
  /** Takes a call back. True only if it has not started, and then it never will. */
  revoke(call: C): boolean;
  /** Whether a call that the worker has taken has finished, though its ending is not yet read. */
  finished(call: C): boolean;
  /** Marks a call that the worker has taken as cancelled. False if it had finished. */
  cancel(call: C): boolean;
  /** Makes sure that a cancelled call hears of it, even while it awaits something else. */
  announceCancel(): void;
  /**
   * Gives up on a cancelled call. False if it has finished meanwhile. After true, the worker starts nothing
   * else, so terminating it harms no other task.
   */
  doom(call: C): boolean;
  /** When the call that is running started, or 0 if none has. */
  runningSince(): number;
  acknowledge(weight: number): void;
  command(command: Command, transfer?: object[]): void;
  /** Whether the worker may help itself to calls that were written ahead. */
  activate(active: boolean): void;
  /** The calls that the worker was given or has taken, and whose ending has not been read. */
  calls(): C[];
  /** Whether a reply that the last drain could not deliver is known to be on its way. */
  readonly incomplete?: boolean;
  /** Call once the worker is gone and its replies are drained. */
  close(): void;
}
