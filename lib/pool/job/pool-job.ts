import type { Subscription } from 'rxjs';
import { ChannelJob, type JobOwner } from '../../job/channel-job.js';
import { runUntilNow, type JobRun } from '../../job/job.js';
import { takeOrder, type Waits } from '../../job/waits.js';
import { platform } from '../../platform/platform.js';
import type { Channel, SerialChannel } from '../../transport/protocol/channel.js';
import { shield } from '../../platform/shield.js';
import type { Outcome } from '../../task/executor.js';
import type { Costs } from '../costs.js';
import type { GivenSettings } from '../options.js';
import type { Registry } from '../registry.js';
import type { Monitor } from './monitor.js';

/**
 *     InHand ──▶ Queued ──▶ Listed ──▶ Sent ──▶ Ended
 *
 * A job may skip any of them. Until it has started it can go back to `InHand`, when it is revoked.
 */
export const enum Stage {
  /** Between two places, for no longer than the current stack. */
  InHand,
  Queued,
  /** On the board, for any thread to take. */
  Listed,
  /** With one thread, which may have started it, until that has ended it or is being terminated. */
  Sent,
  Ended,
}

/** Somewhere that a job can be. */
export interface Place {
  /** Takes the job in hand. False if it has started, and it then knows its thread. */
  revoke(job: PoolJob): boolean;
}

export interface JobThread extends Place {
  readonly id: number;
  readonly channel: SerialChannel<PoolJob>;
  /** Stops a job that has started. False if it had finished. */
  cancel(job: PoolJob, grace: number): boolean;
}

/** Each place makes its states once, so a transition allocates nothing. */
export type JobState =
  | { readonly stage: Stage.InHand | Stage.Ended; readonly place: undefined }
  | { readonly stage: Stage.Queued | Stage.Listed; readonly place: Place }
  | { readonly stage: Stage.Sent; readonly place: JobThread };

export const IN_HAND: JobState = { stage: Stage.InHand, place: undefined };
export const ENDED: JobState = { stage: Stage.Ended, place: undefined };

/** All that a job knows of its pool. */
export interface JobPool extends JobOwner {
  readonly settings: GivenSettings;
  readonly costs: Costs;
  readonly registry: Registry;
  readonly log: Monitor;
  readonly counts: {
    /** The jobs whose subscriber is waiting for an ending. */
    subscribed: number;
    /** The jobs on the board or with a thread. */
    sent: number;
  };
  /** A job is about to be admitted. If there is no thread, one can start while its arguments are copied. */
  expectJob(): void;
  /** Puts a job in the queue. */
  admit(job: PoolJob): void;
  /** Keeps a job that is another's argument out of the queue until that one has started, or it might take its thread. */
  admitAfter(reader: Waits, job: PoolJob): void;
  /** Gives a job a new priority, and if it waits, the place in its queue that goes with that. */
  changePriority(job: PoolJob, priority: number): void;
  /** Dispatches once the current stack has unwound. */
  plan(): void;
  /** The last subscriber has been released. */
  drained(): void;
}

const isSent = ({ stage }: JobState): boolean => stage === Stage.Listed || stage === Stage.Sent;

/** What a broadcast's job ends with if its thread goes first. The broadcast drops it. */
export const LEFT_OUT = /* @__PURE__ */ new Error('Its thread went before it could run there.');

/** A job of a pool, which moves from place to place until a thread has it. */
export class PoolJob extends ChannelJob<JobPool> {
  state: JobState = IN_HAND;
  priority = 0;
  queueIndex = 0;
  /** Its place in subscription order. */
  readonly order = takeOrder();
  readonly subscribedAt = platform.now();
  /** Told when a job with a key has ended. */
  declare keys?: { leave(job: PoolJob, runsOn?: Promise<void>): void };
  /** Set if the job was cut off. It could act until its thread has gone, so the thread tells `keys` instead. */
  declare keepsKey?: true;
  /** For a broadcast: the one thread that may run it. */
  declare only?: JobThread;
  /** Set once the `Monitor` has reported the job's start. */
  declare reported?: true;
  /** Set if its priority is an Observable. */
  declare priorityChanges?: Subscription;

  get thread(): JobThread | undefined {
    const { state } = this;
    return state.stage === Stage.Sent ? state.place : undefined;
  }

  get graceMs(): number {
    return this.grace === 'auto' ? this.owner.costs.replacement(this.target) : this.grace;
  }

  /**
   * Every transition. An ended job stays so, though its thread may yet speak of it.
   * @param runsOn see `Exit.runsOn`
   */
  moveTo(state: JobState, runsOn?: Promise<void>): void {
    if (this.state === ENDED) return;
    if (isSent(this.state)) this.owner.counts.sent--;
    if (isSent(state)) this.owner.counts.sent++;
    this.state = state;
    if (state === ENDED && !this.keepsKey) this.keys?.leave(this, runsOn);
  }

  /** For `WriteAhead`, which may not import `IN_HAND`. */
  takeInHand(): void {
    this.moveTo(IN_HAND);
  }

  /** Whether it could come to wait for its subscriber's thread. */
  get canWait(): boolean {
    return this.live !== undefined || this.observer?.holds === true;
  }

  protected get channel(): Channel<this> | undefined {
    return this.thread?.channel as Channel<this> | undefined;
  }

  leaveOut(): void {
    this.failSoon(LEFT_OUT, 'cancelled');
  }

  protected withdraw(): boolean {
    // Not at once: whoever cancels this job may be about to cancel those behind it.
    this.owner.plan();
    const revoked = this.state.place?.revoke(this) ?? true;
    if (revoked) this.moveTo(ENDED);
    return revoked;
  }

  protected override interrupt(minGrace: number): JobRun {
    const thread = this.thread!;
    const startedAt = thread.channel.runningSince();
    const wasRunning = thread.cancel(this, Math.max(this.graceMs, minGrace));
    return runUntilNow(thread.id, wasRunning ? startedAt : 0);
  }

  protected override started(time: number): void {
    this.#stopFollowingPriority();
    super.started(time);
    if (this.observer) this.owner.log.started(this, this.thread!.id, time);
  }

  protected released(outcome: Outcome, run: JobRun | undefined): void {
    const { counts, log } = this.owner;
    counts.subscribed--;
    if (counts.subscribed === 0) this.owner.drained();
    log.ended(this, outcome, run);
    this.#stopFollowingPriority();
  }

  #stopFollowingPriority(): void {
    const { priorityChanges } = this;
    if (priorityChanges) shield(() => priorityChanges.unsubscribe());
  }
}
