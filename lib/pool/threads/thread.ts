import type { Board } from '../../channel/board.js';
import { SharedChannel } from '../../channel/shared-channel.js';
import { PortChannel } from '../../connection/port-channel.js';
import type { Host, WorkerHandle } from '../../host/host.js';
import { reviveFor } from '../../host/replies.js';
import { Shutdown } from '../../host/shutdown.js';
import { platform } from '../../platform/platform.js';
import type { Channel, Receiver } from '../../protocol/channel.js';
import type { Hello, Hook } from '../../protocol/commands.js';
import type { Notice, ReplyKind } from '../../protocol/replies.js';
import type { Poller } from '../../scheduling/poller.js';
import { shield } from '../../scheduling/shield.js';
import { afterWaiting, deadline, soon } from '../../scheduling/timers.js';
import { died, exitedEarly, slowStart, unanswered, type Exit } from '../../task/failures.js';
import type { FirstRuns } from '../costs.js';
import { releaseCutShort } from '../job/endings.js';
import { ENDED, IN_HAND, Stage, type Job, type JobPool, type JobState, type JobThread } from '../job/job.js';
import { hearEnding, hearReply } from '../job/replies.js';
import type { ExitReason } from '../types.js';
import { readLastReplies } from './last-replies.js';
import type { ThreadState } from './thread-state.js';

export type ThreadEvent =
  | { type: 'started' }
  | { type: 'loaded'; names: string[]; threadsJs?: string }
  /** It takes jobs again, or for now takes none. */
  | { type: 'availability' }
  /** The job was meant for this thread, and will never start there. */
  | { type: 'returned'; job: Job }
  /** After `left` it takes no more jobs. */
  | { type: 'left' | 'exited'; reason: ExitReason; error: unknown };

/** What a pool's threads have in common. */
export interface ThreadContext {
  host: Host;
  poller: Poller;
  board: Board<Job> | undefined;
  pool: JobPool;
  hello(threadIndex: number): Hello;
  report(thread: Thread, event: ThreadEvent): void;
}

/** One worker's life, from its start to its exit, and the jobs that it has. */
export class Thread implements JobThread, Receiver<Job> {
  readonly id: number;
  readonly channel: Channel<Job>;
  readonly worker: WorkerHandle;
  readonly states: Record<'sent' | 'running' | 'cancelled', JobState> = {
    sent: { stage: Stage.Sent, place: this },
    running: { stage: Stage.Running, place: this },
    cancelled: { stage: Stage.Cancelled, place: this },
  };
  /** The last job that it is known to have been given or to have taken, until that ends. */
  job: Job | undefined;
  /** How many jobs it has ended. */
  ended = 0;
  readonly firstRuns: FirstRuns = new Map();
  readonly startedAt = platform.now();
  /** When it became ready, or 0. */
  readyAt = 0;
  /** When it last ended a job, or became ready. */
  idleSince = 0;
  /** Whether it ever had a job. One that dies without has in effect failed to load. */
  used = false;
  /** How many reasons it has to be silent: a full output stream, or a heap snapshot. */
  reasonsForSilence = 0;
  readonly #awaitingExit: (() => void)[] = [];
  #state: ThreadState;

  constructor(
    private readonly context: ThreadContext,
    readonly index: number,
  ) {
    const { host, poller, board } = context;
    const hello = context.hello(index);
    this.worker = host.start(
      exit => this.#exit(exit),
      exit => this.state === 'starting' || this.#leave(exit.kind, exit.error),
    );
    const { id, link } = this.worker;
    this.id = id;
    const shared = board && new SharedChannel(link, this, poller, board);
    this.channel = shared ?? new PortChannel(link, this, poller);
    this.#state = { tag: 'starting', clear: this.#limitStart() };
    try {
      link.post({ ...hello, shared: shared?.memory } satisfies Hello);
    } catch (error) {
      // The worker has started, so it must be counted until it is gone.
      soon(() => this.terminate('load-failed', error));
    }
  }

  #limitStart(): () => void {
    const { startTimeout } = this.context.pool.settings;
    const { link } = this.worker;
    return afterWaiting(startTimeout, () =>
      this.terminate('load-failed', slowStart(startTimeout, link.connected ?? true)),
    );
  }

  get state(): ThreadState['tag'] {
    return this.#state.tag;
  }

  /** To be trusted only while no listed job is open. */
  get idle(): boolean {
    return !this.job && this.#state.tag === 'ready';
  }

  /** About how many more ms its job should take. It is negative for one that is late. */
  get timeLeft(): number {
    const since = this.channel.runningSince();
    return this.job && since
      ? since + this.context.pool.costs.runTime(this, this.job.name) - platform.now()
      : 0;
  }

  /** Every transition. */
  #enter(next: ThreadState): void {
    const state = this.#state;
    this.#state = next;
    if (state.tag === 'stopping') state.shutdown?.clear();
    else if ('clear' in state) state.clear();
    const paused = state.tag === 'unresponsive' || next.tag === 'unresponsive' || next.tag === 'cancelling';
    if (paused || (state.tag !== 'starting' && next.tag === 'ready'))
      this.context.report(this, { type: 'availability' });
  }

  exited(): Promise<void> {
    if (this.state === 'exited') return Promise.resolve();
    return new Promise(resolve => this.#awaitingExit.push(resolve));
  }

  /** Throws if the job's arguments can't be sent. */
  send(job: Job): void {
    this.channel.send(job);
    (this.job = job).moveTo(this.states.sent);
  }

  claimed(job: Job): void {
    if (job.state.stage !== Stage.Listed) return;
    (this.job = job).moveTo(this.states.sent);
  }

  revoke(job: Job): boolean {
    if (!this.channel.revoke(job)) return false;
    if (this.job === job) this.job = undefined;
    job.moveTo(IN_HAND);
    return true;
  }

  cancel(job: Job, grace: number): boolean {
    if (this.#hasLeft || !this.channel.cancel(job)) return false;
    this.used = true;
    const giveUp = (): void => {
      if (!this.channel.commitToTerminate(job)) return;
      if (job.grace === 'auto') this.context.pool.costs.cutShort(this, job.name);
      this.terminate('terminated');
    };
    // If it is cancelling already, that earlier job has stopped in time, though its ending is not yet read.
    this.#enter({
      tag: 'cancelling',
      job,
      clear: grace > 0 ? deadline(platform.now() + grace, giveUp) : () => {},
    });
    if (grace > 0) this.channel.announceCancel();
    else giveUp();
    return true;
  }

  /** Gives it no new job until it answers. */
  suspect(): void {
    this.#enter({ tag: 'unresponsive' });
    this.channel.command({ type: 'ping' });
  }

  trust(): void {
    if (this.#state.tag === 'unresponsive') this.#enter({ tag: 'ready' });
  }

  /** Has an idle thread run its teardown and then a new `setup`. One whose teardown fails is replaced instead. */
  update(setup: () => Hook): void {
    const { settings } = this.context.pool;
    const shutdown = new Shutdown(settings, error => this.terminate('recycled', error));
    this.#enter({ tag: 'updating', since: platform.now(), shutdown, clear: () => shutdown.clear() });
    try {
      if (settings.teardown) this.channel.command({ type: 'ping' });
      this.channel.command({ type: 'setup', setup: setup() });
    } catch (error) {
      this.terminate('load-failed', error);
    }
  }

  /** Has an idle thread run its teardown and exit. */
  stop(reason: ExitReason): void {
    const state = this.#leave(reason);
    if (!state) return;
    const { settings } = this.context.pool;
    state.shutdown = new Shutdown(settings, error => {
      state.error ??= error;
      this.terminate(reason);
    });
    if (settings.teardown) this.channel.command({ type: 'ping' });
    this.channel.command({ type: 'stop' });
  }

  /** A task can't start until this thread's teardown is over. */
  limitTeardown(): void {
    if ('shutdown' in this.#state) this.#state.shutdown?.limitTeardown();
  }

  /** @param unanswered it never took up its job, if it has one */
  terminate(reason: ExitReason, error?: unknown, unanswered = false): void {
    const state = this.#leave(reason, error);
    if (state) state.unanswered = unanswered;
    if (this.#state.tag !== 'exited') this.worker.terminate();
  }

  get #hasLeft(): boolean {
    return this.#state.tag === 'stopping' || this.#state.tag === 'exited';
  }

  /** @returns the new state, unless it had left already */
  #leave(reason: ExitReason, error?: unknown): Extract<ThreadState, { tag: 'stopping' }> | undefined {
    if (this.#hasLeft) return undefined;
    const before = this.#state;
    const state = { tag: 'stopping', reason, error } as const;
    this.#enter(state);
    this.channel.activate(false);
    this.context.report(this, { type: 'left', reason, error });
    // Its place among the running is free for the next job, however long the thread takes to go.
    if (before.tag === 'cancelling') before.job.moveTo(ENDED);
    return state;
  }

  reply(job: Job, kind: ReplyKind, value: unknown, weight: number): void {
    if (job.state.stage === Stage.Listed) this.context.board!.sweep();
    hearReply(job, this, kind, value, weight);
  }

  end(
    job: Job,
    kind: ReplyKind,
    value: unknown,
    startedAt: number,
    runTime: number,
    retiring: boolean,
  ): void {
    const state = this.#state;
    if (this.job === job) this.job = undefined;
    this.used = ++this.ended > 0;
    this.context.pool.costs.ran(this, job.name, runTime);
    this.idleSince = startedAt + runTime;
    if (retiring) this.stop('recycled');
    else if (state.tag === 'cancelling' && state.job === job) this.#enter({ tag: 'ready' });
    hearEnding(job, this, kind, value, startedAt, runTime);
  }

  notice(notice: Notice, weight: number): void {
    if (notice.type === 'output') return this.#print(notice, weight);
    this.channel.acknowledge(weight);
    const state = this.#state;
    const { pool } = this.context;
    if (notice.type === 'failed') this.terminate('load-failed', reviveFor(pool, notice.error));
    else if (notice.type === 'ready' && state.tag === 'starting') {
      this.#enter({ tag: 'ready' });
      this.readyAt = this.idleSince = platform.now();
      // By the worker's word, as this thread may have been too busy to hear it.
      pool.costs.loaded(Math.max(0, Math.min(notice.time, this.readyAt) - this.startedAt));
      this.context.report(this, { ...notice, type: 'loaded' });
    } else if (state.tag !== 'stopping' && state.tag !== 'updating') this.trust();
    else if (notice.type === 'alive') state.shutdown?.heard();
    else if (state.tag === 'updating') {
      if (notice.type !== 'stopped') {
        pool.costs.setUpAgain(platform.now() - state.since);
        this.#enter({ tag: 'ready' });
      } else if (notice.error) this.terminate('recycled', reviveFor(pool, notice.error));
      else this.#enter({ tag: 'updating', since: platform.now(), clear: this.#limitStart() });
    } else if (notice.type === 'stopped') {
      if (notice.error) state.error = reviveFor(pool, notice.error);
      if (this.worker.exits) state.shutdown?.tornDown();
      else this.worker.terminate();
    }
  }

  /** While the stream is full the worker gets no credit, which holds back a task that prints. */
  #print({ stream, data }: Extract<Notice, { type: 'output' }>, weight: number): void {
    let drained: Promise<void> | undefined;
    shield(() => void (drained = this.context.host.output?.(stream, data)));
    if (!drained) return this.channel.acknowledge(weight);
    this.reasonsForSilence++;
    void drained.then(() => {
      this.reasonsForSilence--;
      if (this.state !== 'exited') this.channel.acknowledge(weight);
    });
  }

  #exit(exit: Exit): void {
    // Only a thread that has yet to load is heard first: it may have said why it failed. Any other must take
    // no job that a subscriber starts on hearing its last replies.
    if (this.state === 'starting') this.channel.drain();
    if (this.state === 'starting') this.#leave('load-failed', exit.error ?? exitedEarly(exit.code));
    this.#leave(exit.kind, exit.error);
    readLastReplies(this.channel, () => this.#settle(exit));
  }

  /** Returns the job that the worker never started, and fails the one that it had. */
  #settle(exit: Exit): void {
    const { channel, context } = this;
    const state = this.#state as Extract<ThreadState, { tag: 'stopping' }>;
    const { reason, error } = state;
    context.board?.sweep();
    const last = this.job;
    const untaken = last && state.unanswered && channel.link.losesNothing && !channel.hasTaken(last);
    const unstarted = untaken || (last && this.revoke(last)) ? last : undefined;
    this.#enter({ tag: 'exited' });
    this.job = undefined;
    if (unstarted?.observer) context.report(this, { type: 'returned', job: unstarted });
    else unstarted?.moveTo(ENDED);
    for (const resolve of this.#awaitingExit) resolve();

    const lost = channel.jobs().filter(job => job !== unstarted);
    for (const job of lost) job.moveTo(ENDED);
    channel.close();
    this.used ||= lost.length > 0;
    for (const job of lost) {
      if (!job.observer) continue;
      const failure = state.unanswered ? unanswered(job.name, error) : died(job.name, exit, this.ended > 0);
      releaseCutShort(job, 'failed', this.id, channel.runningSince()).error(failure);
    }
    context.report(this, {
      type: 'exited',
      reason,
      error: error ?? (reason === 'terminated' ? undefined : exit.error),
    });
  }
}
