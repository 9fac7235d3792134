import type { Host, Translator } from '../../host/host.js';
import type { LiveArguments } from '../../live/live-arguments.js';
import type { Channel, SentJob } from '../../protocol/channel.js';
import type { JobSpec, Target } from '../../protocol/jobs.js';
import type { JobHandle, TaskObserver } from '../../task/executor.js';
import type { Costs } from '../costs.js';
import type { GivenSettings } from '../options.js';
import type { Registry } from '../registry.js';
import type { Outcome } from '../types.js';

/**
 *     InHand ──▶ Deferred ──▶ Queued ──▶ Listed ──▶ Sent ──▶ Running ──▶ Cancelled ──▶ Ended
 *
 * A job may skip any of them. Until it has started it can go back to `InHand`, when it is revoked.
 */
export const enum Stage {
  /** Between two places, for no longer than the current stack. */
  InHand,
  /** It is the input of a job that has yet to start, and whose thread it must not take. */
  Deferred,
  Queued,
  /** On the board, for any thread to take. */
  Listed,
  /** With one thread, which may have started it. */
  Sent,
  /** Its thread has announced its start. */
  Running,
  /** Its subscriber is released, and its thread still has it. */
  Cancelled,
  Ended,
}

/** Somewhere that a job can be. */
export interface Place {
  /** Takes the job in hand. False if it has started, and it then knows its thread. */
  revoke(job: Job): boolean;
}

export interface JobThread extends Place {
  readonly id: number;
  readonly channel: Channel<Job>;
  readonly states: Record<'running' | 'cancelled', JobState>;
  /** Stops a job that has started. False if it had finished. */
  cancel(job: Job, grace: number): boolean;
}

/** Each place makes its states once, so a transition allocates nothing. */
export type JobState =
  | { readonly stage: Stage.InHand | Stage.Deferred | Stage.Ended; readonly place: undefined }
  | { readonly stage: Stage.Queued | Stage.Listed; readonly place: Place }
  | { readonly stage: Stage.Sent | Stage.Running | Stage.Cancelled; readonly place: JobThread };

export const IN_HAND: JobState = { stage: Stage.InHand, place: undefined };
export const DEFERRED: JobState = { stage: Stage.Deferred, place: undefined };
export const ENDED: JobState = { stage: Stage.Ended, place: undefined };

export interface JobLog {
  /** Whether someone wants to hear of each start as it happens. */
  readonly watched: boolean;
  subscribed(job: Job, backlog: number): void;
  started(job: Job, threadId: number): void;
  /** For a job that never started. */
  dropped(outcome: Outcome): void;
  /** For one that did, whether or not `started` was called. */
  ended(job: Job, outcome: Outcome, threadId: number, startedAt: number, runTime: number): void;
}

/** All that a job knows of its pool. */
export interface JobPool {
  readonly host: Pick<Host, 'testTimer'>;
  readonly settings: GivenSettings;
  readonly costs: Costs;
  readonly registry: Registry;
  readonly log: JobLog;
  readonly translator: Translator | undefined;
  readonly counts: {
    /** The jobs whose subscriber is waiting for an ending. */
    subscribed: number;
    /** The jobs on the board or with a thread. */
    sent: number;
    /** The jobs that there have ever been. */
    total: number;
  };
  cancel(job: Job): void;
  /** A loop is being given one of its values. */
  handOver(job: Job): void;
  /** Puts a job in the queue. */
  admit(job: Job): void;
  /** Dispatches once the current stack has unwound. */
  plan(): void;
  /** The last subscriber has been released. */
  drained(): void;
}

const isSent = ({ stage }: JobState): number => (stage >= Stage.Listed && stage <= Stage.Cancelled ? 1 : 0);

/** One run of a task, as the pool tracks it. A million may wait, so it is its own handle, and what is rare is left unset. */
export class Job implements SentJob, JobHandle {
  state: JobState = IN_HAND;
  slot = 0;
  flags = 0;
  priority = 0;
  timeout = 0;
  grace: number | 'auto' = 0;
  /** When it was subscribed, if its wait is being sampled. */
  queuedAt = 0;
  /** Its `maxWait`, once that has run out while a thread had it. */
  declare overdue?: number;
  declare key?: string | number;
  /** Told when a job with a key has ended. */
  declare keys?: { leave(job: Job): void };
  /** For a broadcast: the one thread that may run it. */
  declare only?: JobThread;
  declare live?: JobSpec['live'];
  declare liveArguments?: LiveArguments;
  /** How many of its callbacks are running. */
  declare callbacks?: number;
  declare moved?: true;
  /** Set by the log once it has reported its start. */
  declare reported?: true;
  /** Set when its arguments are live or encoding them threw, so that it waits for an idle thread. */
  declare directOnly?: true;
  /** Set once its arguments have been through the pool's `Translator`. */
  declare translated?: true;
  /** The credit that is being withheld from its thread. Unset while its subscriber keeps up. */
  declare withheld?: number;
  /** How many values a loop has been given, and the order of the first job after that loop or a callback began. */
  declare loop?: { values: number; since: number };
  /** The job that is taken to wait for this one, and those that this one is taken to wait for. */
  declare waiter?: Job;
  declare awaited?: Set<Job>;
  /** Set if its values are known to be the input of its `waiter`. */
  declare feeds?: true;
  /** Set if all that speaks for its `waiter` is that it was subscribed while that one's loop was running. */
  declare guessed?: true;
  /** How many extra windows of credit it has had, so that it might end and free its key. */
  declare reprieves?: number;
  declare leaveSignal?: () => void;
  /** For its `maxWait`, and once it has started, for its `timeout`. */
  declare clearTimeout?: () => void;

  /**
   * @param order its place in subscription order
   * @param observer unset once the subscriber has been released
   */
  constructor(
    readonly pool: JobPool,
    readonly name: string,
    readonly target: Target,
    public args: unknown[],
    readonly order: number,
    public observer: TaskObserver | undefined,
  ) {}

  get thread(): JobThread | undefined {
    const { state } = this;
    return state.stage >= Stage.Sent ? (state.place as JobThread | undefined) : undefined;
  }

  get graceMs(): number {
    return this.grace === 'auto' ? this.pool.costs.replacement(this.name) : this.grace;
  }

  /** Every transition. An ended job stays so, though its thread may yet speak of it. */
  moveTo(state: JobState): void {
    if (this.state === ENDED) return;
    this.pool.counts.sent += isSent(state) - isSent(this.state);
    this.state = state;
    if (state !== ENDED) return;
    this.keys?.leave(this);
    if (!this.waiter) return;
    this.waiter.awaited!.delete(this);
    this.waiter = undefined;
  }

  /** Whether it is the input of a job that has no thread yet. Held back now, it might keep that one from starting. */
  get precedesConsumer(): boolean {
    return this.feeds === true && this.waiter !== undefined && this.waiter.state.stage < Stage.Running;
  }

  unsubscribe(): void {
    this.pool.cancel(this);
  }

  handOver(): void {
    this.pool.handOver(this);
  }

  hold(held: boolean): void {
    if (held && !this.precedesConsumer) this.withheld ??= 0;
    else if (this.withheld !== undefined) {
      this.thread?.channel.acknowledge(this.withheld);
      this.withheld = undefined;
    }
  }
}
