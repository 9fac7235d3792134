import type { Board } from '../../transport/shared-memory/board.js';
import type { ExitReason } from '../../lifecycle/exit-reason.js';
import type { Host } from '../../lifecycle/host.js';
import { WorkerLife } from '../../lifecycle/worker-life.js';
import { runUntilNow } from '../../job/job.js';
import { platform } from '../../platform/platform.js';
import type { SerialChannel } from '../../transport/protocol/channel.js';
import type { Hello, Hook } from '../../transport/protocol/commands.js';
import type { Link } from '../../transport/protocol/link.js';
import type { Notice, Reply } from '../../transport/protocol/replies.js';
import { deadline } from '../../platform/timers.js';
import { died, unanswered, type Exit } from '../../task/failures.js';
import type { FirstRuns } from '../costs.js';
import {
  ENDED,
  IN_HAND,
  Stage,
  type JobPool,
  type JobState,
  type JobThread,
  type PoolJob,
} from '../job/pool-job.js';

export type ThreadEvent =
  | { type: 'started' }
  | { type: 'loaded'; names: string[]; threadsJs?: string }
  /** It takes jobs again, or for now takes none. */
  | { type: 'availability' }
  /** The job was meant for this thread, and will never start there. */
  | { type: 'returned'; job: PoolJob }
  /** After `left` it takes no more jobs. */
  | { type: 'left'; reason: ExitReason; error: unknown }
  /** `failedTask` says whether a task's subscriber was told of its death. */
  | { type: 'exited'; reason: ExitReason; error: unknown; failedTask: boolean };

/** All that a thread knows of its pool. */
export interface ThreadPool extends JobPool {
  readonly host: Host;
  readonly board: Board<PoolJob> | undefined;
  /** Set while the code for its shared memory is on its way, before which no thread can start. */
  readonly fetching: Promise<void> | undefined;
  hello(threadIndex: number): Hello;
  openChannel(link: Link, thread: Thread): SerialChannel<PoolJob>;
  report(thread: Thread, event: ThreadEvent): void;
}

/** What a thread that is running is doing about its jobs. */
type Activity =
  | { tag: 'ready' }
  /** It leaves work untaken, so something that a task left behind may be hogging it. */
  | { tag: 'unresponsive' }
  /** Its task was cancelled and is within its grace. */
  | { tag: 'cancelling'; job: PoolJob; clear: () => void };

const READY: Activity = { tag: 'ready' };

/** A pool's worker, and the one job that it has. */
export class Thread extends WorkerLife<PoolJob, SerialChannel<PoolJob>> implements JobThread {
  readonly owner = 'pool';
  readonly #sent: JobState = { stage: Stage.Sent, place: this };
  /** The last job that it is known to have been given or to have taken, until that ends. */
  job: PoolJob | undefined;
  /** How many jobs it has ended. */
  ended = 0;
  /** Whether the `setup` that it started with has live arguments or a listener. */
  readonly hasLiveSetup: boolean;
  readonly firstRuns: FirstRuns = new Map();
  /** When it began to load, or to take its latest `setup`. */
  startedAt = platform.now();
  /** When it first became ready, or 0. */
  readyAt = 0;
  /** When it last ended a job, or became ready. */
  idleSince = 0;
  /** Whether it ever had a job. One that dies without has in effect failed to load. */
  used = false;
  /** Jobs from before this place in subscription order have waited for the `setup` that it runs, or has run. */
  preparedFor = 0;
  /** How many jobs it had ended when it finished that `setup`, and when as much time again will have passed. */
  #turn = { ended: 0, until: 0 };
  readonly #awaitingExit: (() => void)[] = [];
  #activity = READY;
  /** Set when it takes no job after the one that is ending. */
  #fate: 'spent' | 'condemned' | undefined;
  /** A job that was cut off here, and that could still act until this thread has gone. */
  #cutOff: PoolJob | undefined;
  #probe: 'sent' | 'answered' | undefined;
  #unanswered = false;

  constructor(
    private readonly pool: ThreadPool,
    readonly index: number,
  ) {
    const hello = pool.hello(index);
    super(pool.host, pool.settings, hello, (link, self) => pool.openChannel(link, self));
    this.hasLiveSetup = hello.setup?.live !== undefined || hello.setup?.onProgress !== undefined;
  }

  get state(): Activity['tag'] | Exclude<Thread['phase'], 'running'> {
    const { phase } = this;
    return phase === 'running' ? this.#activity.tag : phase;
  }

  /** It may have taken a job from the board since the pool last looked. `Direct.isIdle` is exact. */
  get seemsIdle(): boolean {
    return !this.job && this.state === 'ready';
  }

  /** About how many more ms its job should take. It is negative for one that is late. */
  get timeLeft(): number {
    const since = this.channel.runningSince();
    return this.job && since ? since + this.pool.costs.runTime(this, this.job.target) - platform.now() : 0;
  }

  /** Whether it should run this job before yet another `setup` or a replacement, or those could keep it waiting for ever. */
  mustRunBeforeNextChange({ order }: PoolJob): boolean {
    const isTurnOfJobs = this.ended === this.#turn.ended || platform.now() < this.#turn.until;
    return order < this.preparedFor && isTurnOfJobs;
  }

  #begin(next: Activity): void {
    if (this.#activity.tag === 'cancelling') this.#activity.clear();
    this.#activity = next;
    this.pool.report(this, { type: 'availability' });
  }

  whenExited(): Promise<void> {
    if (this.phase === 'exited') return Promise.resolve();
    return new Promise(resolve => this.#awaitingExit.push(resolve));
  }

  /** Throws if the job's arguments can't be sent. */
  send(job: PoolJob): void {
    this.channel.send(job);
    job.unreadyEnvelope();
    this.#take(job);
  }

  #take(job: PoolJob): void {
    this.job = job;
    job.moveTo(this.#sent);
  }

  claimed(job: PoolJob): void {
    if (job.state.stage === Stage.Listed) this.#take(job);
  }

  revoke(job: PoolJob): boolean {
    if (!this.channel.revoke(job)) return false;
    if (this.job === job) this.job = undefined;
    job.moveTo(IN_HAND);
    return true;
  }

  cancel(job: PoolJob, grace: number): boolean {
    if (this.hasLeft || !this.channel.cancel(job)) return false;
    this.used = true;
    const giveUp = (): void => {
      if (!this.channel.commitToTerminate(job)) return;
      if (job.grace === 'auto') this.pool.costs.cutShort(this, job.target);
      this.terminate('terminated');
    };
    // If the thread is cancelling already, that earlier job has stopped in time, though its ending is not yet read.
    this.#begin({
      tag: 'cancelling',
      job,
      clear: grace > 0 ? deadline(platform.now() + grace, giveUp) : () => {},
    });
    if (grace === 0) giveUp();
    return true;
  }

  /** Gives it no new job until it answers. */
  suspect(): void {
    this.#begin({ tag: 'unresponsive' });
    this.command({ type: 'ping' });
  }

  trust(): void {
    if (this.state === 'unresponsive') this.#begin(READY);
  }

  /** Asks whether its event loop is turning. @returns whether it has answered since the last time */
  probe(): boolean {
    const last = this.#probe;
    if (last !== 'sent') this.command({ type: 'probe' });
    this.#probe = 'sent';
    return last === 'answered';
  }

  /** Terminates a thread that never answered, and so never took up its job, if it has one. */
  abandon(error: Error): void {
    this.#unanswered = !this.hasLeft;
    this.terminate('terminated', error);
  }

  override update(setup: () => Hook): void {
    this.startedAt = platform.now();
    // An answer that comes meanwhile is not heard.
    this.#probe = undefined;
    super.update(setup);
  }

  reply(job: PoolJob, reply: Reply, weight: number): void {
    if (job.state.stage === Stage.Listed) this.pool.board!.sweep();
    job.hear(reply, weight);
  }

  end(job: PoolJob, reply: Reply, startedAt: number, runTime: number): void {
    const activity = this.#activity;
    if (this.job === job) this.job = undefined;
    this.ended++;
    this.used = true;
    this.idleSince = startedAt + runTime;
    this.pool.costs.ran(this, job.target, runTime);
    if (this.#fate === 'condemned') this.terminate('terminated');
    else if (this.#fate === 'spent') this.stop('recycled');
    else if (activity.tag === 'cancelling' && activity.job === job) this.#begin(READY);
    job.moveTo(ENDED);
    job.end(reply, { threadId: this.id, startedAt, runTime });
  }

  protected noticed(notice: Notice): void {
    switch (notice.type) {
      case 'ready':
        this.#beginTurn();
        this.readyAt = platform.now();
        this.idleSince = this.readyAt;
        // By the worker's own word, as the pool's thread may have been too busy to hear it in time.
        this.pool.costs.loaded(Math.max(0, Math.min(notice.time, this.readyAt) - this.startedAt));
        this.pool.report(this, { ...notice, type: 'loaded' });
        break;
      case 'updated':
        this.#beginTurn();
        this.pool.costs.setUpAgain(platform.now() - this.startedAt);
        this.#begin(READY);
        break;
      case 'spent':
      case 'condemned':
        this.#fate ??= notice.type;
        break;
      case 'idle':
        this.#probe = 'answered';
        break;
      default:
        this.trust();
    }
  }

  /** After each `setup`, jobs get a turn that is as long as that took. */
  #beginTurn(): void {
    const now = platform.now();
    this.#turn = { ended: this.ended, until: now + (now - this.startedAt) };
  }

  protected left(reason: ExitReason, error: unknown): void {
    const activity = this.#activity;
    this.#begin(READY);
    this.channel.activate?.(false);
    this.pool.report(this, { type: 'left', reason, error });
    // Its place among the running is free for the next job, however long the thread takes to go.
    if (activity.tag === 'cancelling') this.#cutShort(activity.job, reason);
  }

  /** Ends a cancelled job. Unless it has stopped by itself, the next job of its key waits for this thread's exit. */
  #cutShort(job: PoolJob, reason: ExitReason): void {
    if (reason !== 'recycled' && job.keys && job.state !== ENDED) {
      job.keepsKey = true;
      this.#cutOff = job;
    }
    job.moveTo(ENDED);
  }

  /** @returns the job that the worker was sent, if it is certain not to have started */
  #takeBackUnstarted(): PoolJob | undefined {
    const { job, channel } = this;
    if (!job) return undefined;
    const wasNeverHeard = this.#unanswered && channel.link.losesNothing && !channel.hasTaken(job);
    return wasNeverHeard || this.revoke(job) ? job : undefined;
  }

  /** Returns the job that the worker never started, and fails the one that it had. */
  protected exited(exit: Exit, reason: ExitReason, error: unknown): void {
    const { channel, pool } = this;
    pool.board?.sweep();
    const unstarted = this.#takeBackUnstarted();
    this.job = undefined;
    if (unstarted?.observer) pool.report(this, { type: 'returned', job: unstarted });
    else unstarted?.moveTo(ENDED);
    for (const resolve of this.#awaitingExit) resolve();
    this.#cutOff?.keys!.leave(this.#cutOff, exit.runsOn);

    const lost = channel.jobs().filter(job => job !== unstarted);
    for (const job of lost) job.moveTo(ENDED, exit.runsOn);
    channel.close(exit.hasStopped);
    this.used ||= lost.length > 0;
    const failedTask = lost.some(job => job.observer);
    for (const job of lost) {
      const failure = this.#unanswered ? unanswered(job.name, error) : died(job.name, exit, this.ended > 0);
      job.release('failed', runUntilNow(this.id, channel.runningSince()))?.error(failure);
    }
    pool.report(this, {
      type: 'exited',
      failedTask,
      reason,
      error: error ?? (this.wasTerminated ? undefined : exit.error),
    });
  }
}
