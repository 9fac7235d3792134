import type { Connection } from '../transport/port/connection.js';
import { ChannelJob, type JobOwner } from '../job/channel-job.js';
import { runUntilNow, type JobRun } from '../job/job.js';
import { platform, within, type Context } from '../platform/platform.js';
import type { Channel } from '../transport/protocol/channel.js';
import { Flag } from '../transport/protocol/jobs.js';
import type { Reply } from '../transport/protocol/replies.js';
import { deadline } from '../platform/timers.js';
import type { CallOptions } from '../task/executor.js';

/** All that a call knows of its actor. */
export interface Callee extends JobOwner {
  readonly threadId: number;
  /** Absent while the call waits for an actor. */
  readonly connection?: Connection<Call>;
  /** A cancelled call has outlasted its grace. Absent unless this side owns the thread. */
  readonly outlasted?: (name: string) => void;
}

/** The handle that counts a call as open. */
export interface CallHandle {
  add(call: Call): void;
  remove(call: Call): void;
}

/** A job of an actor. A call is sent as soon as there is an actor, and its grace runs only once the call has begun. */
export class Call extends ChannelJob<Callee> {
  /** Set while the call waits for an actor, whose settings it has yet to take. */
  declare waiting?: { options: CallOptions; context: Context | undefined };
  #handle: CallHandle | undefined;
  /** When the call began, if its worker was asked to say. */
  #startedAt = 0;
  #clearGrace: (() => void) | undefined;

  protected get channel(): Channel<this> {
    return this.owner.connection as Channel<Call> as Channel<this>;
  }

  /** The new handle counts the call first, so that nothing lets the program end in between. */
  moveTo(handle: CallHandle): void {
    const before = this.#handle;
    this.#handle = handle;
    handle.add(this);
    before?.remove(this);
  }

  /** Keeps what is needed to send the call later. @returns false if the call has ended instead */
  wait(options: CallOptions): boolean {
    this.waiting = { options, context: platform.captureContext() };
    return this.holdEnvelope();
  }

  /** Sends a call that waited. The actor's `carry.capture` runs in the context in which the call was subscribed. */
  sendTo(callee: Callee): void {
    const { options, context } = this.waiting!;
    this.waiting = undefined;
    this.owner = callee;
    within(context, () => {
      if (this.configure(options)) this.send();
    });
  }

  send(): void {
    if (this.grace !== Infinity) this.flags |= Flag.Announce;
    if (!this.readyEnvelope()) return;
    try {
      this.channel.send(this);
    } catch (error) {
      return this.failToSend(error);
    }
    this.dropEnvelope();
    // A getter in the call's own arguments may have cancelled the call.
    if (this.observer) return;
    const withdrawn = this.withdraw();
    if (!withdrawn) this.channel.cancel(this);
  }

  protected withdraw(): boolean {
    const { connection } = this.owner;
    return !connection?.has(this) || connection.revoke(this);
  }

  protected override interrupt(minGrace: number): JobRun | undefined {
    this.grace = Math.max(this.grace as number, minGrace);
    this.channel.cancel(this);
    if (!this.#startedAt) return undefined;
    this.#startGrace();
    return runUntilNow(this.owner.threadId, this.#startedAt);
  }

  protected override started(time: number): void {
    this.#startedAt = time;
    if (this.observer) super.started(time);
    else this.#startGrace();
  }

  #startGrace(): void {
    const giveUp = (): void => {
      if (!this.channel.finished(this)) this.owner.outlasted!(this.name);
    };
    if (this.grace !== Infinity)
      this.#clearGrace = deadline(platform.now() + (this.grace as number), giveUp, true);
  }

  override end(reply: Reply, run: JobRun): void {
    this.#clearGrace?.();
    super.end(reply, run);
  }

  protected released(): void {
    this.#handle?.remove(this);
    // The connection keeps a cancelled call until the actor ends it. Meanwhile the call must not keep a reference alive.
    this.#handle = undefined;
  }
}
