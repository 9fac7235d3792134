import type { ChannelJob } from '../../channel/channel.js';
import { WARM_UP, type Target } from '../../channel/protocol.js';
import type { JobHandle, TaskObserver } from '../../task/executor.js';
import type { InputFeed } from './input-feed.js';
import type { JobQueue } from '../queue/order.js';
import type { Thread } from '../threads/thread.js';

export const enum Stage {
  /** In a queue on this thread. */
  Waiting,
  /** On the board or with a worker. */
  Sent,
  /** The dispatcher has done with it. */
  Gone,
}

export interface JobOwner {
  cancel(job: Job): void;
  abort(job: Job, error: unknown): void;
}

/** One subscription to a task, as the pool tracks it. A million may wait, so what is rare is left unset. */
export class Job implements ChannelJob, JobHandle {
  stage: Stage = Stage.Waiting;
  slot = 0;
  flags = 0;
  priority = 0;
  timeout = 0;
  grace = 0;
  /** When it was subscribed, if its wait is being sampled. */
  queuedAt = 0;
  queue: JobQueue | undefined;
  /** The thread that is known to have it. */
  thread: Thread | undefined;
  declare key?: string | number;
  declare streams?: number[];
  declare inputs?: InputFeed;
  /** Set when encoding its arguments threw, so that it waits for an idle thread. */
  declare directOnly?: true;
  /** Set once its arguments have been through the pool's `Translator`. */
  declare translated?: true;
  /** Set once its start has been reported. */
  declare started?: true;
  /** The credit that is being withheld from its thread. Unset while it is not held. */
  declare withheld?: number;
  declare leaveSignal?: () => void;
  declare clearTimeout?: () => void;

  /**
   * @param order its place in subscription order
   * @param observer unset once the subscriber has been released
   */
  constructor(
    private readonly owner: JobOwner,
    readonly name: string,
    readonly target: Target,
    public args: unknown[],
    readonly order: number,
    public observer: TaskObserver | undefined,
  ) {}

  /** A job that has no subscriber, and that the dispatcher never holds. */
  static rehearsal(): Job {
    const job = new Job(
      { cancel() {}, abort() {} },
      '',
      WARM_UP,
      [{ sample: ['text', 1, 0.5] }],
      0,
      undefined,
    );
    job.stage = Stage.Gone;
    return job;
  }

  unsubscribe(): void {
    if (this.observer) this.owner.cancel(this);
  }

  abort(error: unknown): void {
    this.owner.abort(this, error);
  }

  hold(held: boolean): void {
    if (held) this.withheld ??= 0;
    else if (this.withheld !== undefined) {
      this.thread?.channel.acknowledge(this.withheld);
      this.withheld = undefined;
    }
  }
}
