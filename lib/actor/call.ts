import type { Connection } from '../connection/connection.js';
import { ChannelJob, type JobOwner } from '../job/channel-job.js';
import { runUntilNow, type JobRun } from '../job/job.js';
import { platform } from '../platform/platform.js';
import type { Channel } from '../protocol/channel.js';
import { Flag } from '../protocol/jobs.js';
import type { Reply } from '../protocol/replies.js';
import { deadline } from '../scheduling/timers.js';

/** All that a call knows of its actor. */
export interface CallOwner extends JobOwner {
  readonly threadId: number;
  readonly connection: Connection<Call>;
  /** A subscriber has been released. */
  released(): void;
  /** A cancelled call has outlasted its grace. Only whoever owns the thread has it. */
  readonly outlasted?: (name: string) => void;
}

/** A job of an actor. It is sent at once, and its grace runs only once it has begun. */
export class Call extends ChannelJob<CallOwner> {
  /** When it began, if its worker was asked to say. */
  #startedAt = 0;
  #clearGrace: (() => void) | undefined;

  protected get channel(): Channel<this> {
    return this.owner.connection as Channel<Call> as Channel<this>;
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
    this.liveArguments?.subscribe();
  }

  protected withdraw(): boolean {
    const { connection } = this.owner;
    return !connection.has(this) || connection.revoke(this);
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
    const giveUp = (): void => void (this.channel.finished(this) || this.owner.outlasted!(this.name));
    if (this.grace !== Infinity)
      this.#clearGrace = deadline(platform.now() + (this.grace as number), giveUp, true);
  }

  override end(reply: Reply, run: JobRun): void {
    this.#clearGrace?.();
    super.end(reply, run);
  }

  protected released(): void {
    this.owner.released();
  }
}
