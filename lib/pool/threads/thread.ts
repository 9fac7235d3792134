import type { Channel, Receiver } from '../../channel/channel.js';
import type { Poller } from '../../channel/poller.js';
import { PortChannel } from '../../channel/port/port-channel.js';
import { WARM_UP, type Hello, type Notice, type Reply } from '../../channel/protocol.js';
import type { Board } from '../../channel/shared/board.js';
import { SharedChannel } from '../../channel/shared/shared-channel.js';
import { Slice } from '../../channel/slice.js';
import { deadline, platform, shield, soon } from '../../platform.js';
import type { Host, WorkerHandle } from '../../host/host.js';
import type { Exit } from '../../task/failures.js';
import { Job } from '../job/job.js';
import type { ExitReason } from '../types.js';

/** How long a thread with no teardown gets to exit by itself. A leftover timer may be hogging it. */
const EXIT_MS = 1000;
/** How long a dead worker's last posted values may take to arrive. */
const LAST_WORDS_MS = 2000;

/**
 *     starting ──▶ ready ◀──▶ cancelling
 *         └──────────┴────────────┴──▶ stopping ──▶ exited
 */
type State =
  | { tag: 'starting' }
  | { tag: 'ready' }
  /** Its task was cancelled and is within its grace. */
  | { tag: 'cancelling'; job: Job; clear: () => void }
  /** The first reason wins. */
  | { tag: 'stopping'; reason: ExitReason; error?: unknown; clear?: () => void }
  | { tag: 'exited' };

/** Hears what becomes of a thread's jobs. */
export interface JobListener {
  reply(job: Job, thread: Thread, kind: Reply, value: unknown, weight: number): void;
  end(job: Job, thread: Thread, kind: Reply, value: unknown, startedAt: number, runTime: number): void;
  /** The thread is gone, and had taken this job. */
  lost(job: Job, thread: Thread, exit: Exit): void;
  /** The job was meant for this thread, and will never start there. */
  returned(job: Job): void;
  /** The job no longer takes up a place among the running. */
  vacated(job: Job): void;
  revive(thrown: unknown): unknown;
}

/** Hears of a thread's life. */
export interface ThreadListener {
  ready(thread: Thread, notice: Extract<Notice, { type: 'ready' }>): void;
  /** Its cancelled task stopped within its grace. */
  recovered(): void;
  /** It takes no more jobs. */
  leaving(thread: Thread, reason: ExitReason, error: unknown): void;
  exited(thread: Thread, reason: ExitReason, error: unknown): void;
}

export interface Wiring {
  host: Host;
  poller: Poller;
  board: Board<Job> | undefined;
  jobs: JobListener;
}

/** One worker's life, from its start to its exit. */
export class Thread implements Receiver<Job> {
  readonly id: number;
  readonly channel: Channel<Job>;
  readonly worker: WorkerHandle;
  /** How many unended jobs it is known to have. It can be several when their endings are not yet read. */
  load = 0;
  /** When it became ready, or 0. */
  readyAt = 0;
  /** When it last ended a job, or became ready. */
  idleSince = 0;
  /** Whether it ever had a job. One that dies without has in effect failed to load. */
  used = false;
  readonly #mourners: (() => void)[] = [];
  #state: State = { tag: 'starting' };
  /** The last job that was sent to it alone, until that ends. */
  #direct: Job | undefined;

  constructor(
    private readonly wiring: Wiring,
    private readonly listener: ThreadListener,
    private readonly hello: Hello,
  ) {
    const { host, poller, board } = wiring;
    this.worker = host.start(
      exit => this.#exit(exit),
      exit => this.state === 'starting' || this.#leave(exit.kind, exit.error),
    );
    const { id, link } = this.worker;
    this.id = id;
    const shared = board && new SharedChannel(link, this, poller, board);
    this.channel = shared ?? new PortChannel(link, this, poller);
    try {
      link.post({ ...hello, shared: shared?.memory } satisfies Hello);
    } catch (error) {
      // The worker has started, so it must be counted until it is gone.
      soon(() => this.terminate('load-failed', error));
    }
  }

  get state(): State['tag'] {
    return this.#state.tag;
  }

  /** To be trusted only while no listed job is open. */
  get idle(): boolean {
    return this.load === 0 && this.#state.tag === 'ready';
  }

  exited(): Promise<void> {
    return new Promise(resolve => this.#mourners.push(resolve));
  }

  send(job: Job): void {
    this.channel.send(job);
    this.claimed((this.#direct = job));
  }

  warmUp(): void {
    if (this.wiring.board?.full === false) this.send(Job.rehearsal());
  }

  claimed(job: Job): void {
    if (job.thread) return;
    job.thread = this;
    this.load++;
  }

  #unload(job: Job): void {
    if (this.#direct === job) this.#direct = undefined;
    if (job.thread) this.load--;
  }

  /** Takes back a job that has not started. */
  revoke(job: Job): boolean {
    if (!this.channel.revoke(job)) return false;
    this.#unload(job);
    job.thread = undefined;
    return true;
  }

  /** Stops a job that has started. False if it had finished. */
  cancel(job: Job, grace: number): boolean {
    const state = this.#state;
    if ((state.tag !== 'ready' && state.tag !== 'cancelling') || !this.channel.cancel(job)) return false;
    // An earlier job has stopped in time, though its ending is not yet read.
    if (state.tag === 'cancelling') state.clear();
    this.used = true;
    const giveUp = (): void => void (this.channel.commitToTerminate(job) && this.terminate('terminated'));
    this.#state = {
      tag: 'cancelling',
      job,
      clear: grace > 0 ? deadline(platform.now() + grace, giveUp) : () => {},
    };
    if (grace > 0) this.channel.announceCancel();
    else giveUp();
    return true;
  }

  /** Has an idle thread run its teardown and exit. */
  stop(reason: ExitReason): void {
    if (!this.#leave(reason) || this.#state.tag !== 'stopping') return;
    if (!this.hello.teardown)
      this.#state.clear = platform.timer(() => this.worker.terminate(), EXIT_MS, true);
    this.channel.command({ type: 'stop' });
  }

  terminate(reason: ExitReason, error?: unknown): void {
    this.#leave(reason, error);
    if (this.#state.tag !== 'exited') this.worker.terminate();
  }

  #leave(reason: ExitReason, error?: unknown): boolean {
    const state = this.#state;
    if (state.tag === 'stopping' || state.tag === 'exited') return false;
    this.#state = { tag: 'stopping', reason, error };
    this.channel.activate(false);
    this.listener.leaving(this, reason, error);
    if (state.tag === 'cancelling') {
      state.clear();
      this.wiring.jobs.vacated(state.job);
    }
    return true;
  }

  reply(job: Job, kind: Reply, value: unknown, weight: number): void {
    this.claimed(job);
    this.wiring.jobs.reply(job, this, kind, value, weight);
  }

  end(job: Job, kind: Reply, value: unknown, startedAt: number, runTime: number, retiring: boolean): void {
    this.#unload(job);
    this.used ||= job.target !== WARM_UP;
    this.idleSince = startedAt + runTime;
    if (retiring) this.stop('recycled');
    else this.#recover(job);
    this.wiring.jobs.end(job, this, kind, value, startedAt, runTime);
  }

  #recover(job: Job): void {
    const state = this.#state;
    if (state.tag !== 'cancelling' || state.job !== job) return;
    state.clear();
    this.#state = { tag: 'ready' };
    this.listener.recovered();
  }

  notice(notice: Notice): void {
    const state = this.#state;
    const { jobs, host } = this.wiring;
    if (notice.type === 'output') shield(() => host.output?.(notice.stream, notice.data));
    else if (notice.type === 'failed') this.terminate('load-failed', jobs.revive(notice.error));
    else if (notice.type === 'stopped' && state.tag === 'stopping') {
      if (notice.error) state.error = jobs.revive(notice.error);
      if (!this.worker.exits) this.worker.terminate();
    } else if (notice.type === 'ready' && state.tag === 'starting') {
      this.#state = { tag: 'ready' };
      this.readyAt = this.idleSince = platform.now();
      this.listener.ready(this, notice);
    }
  }

  #exit(exit: Exit, patience = LAST_WORDS_MS): void {
    const { jobs } = this.wiring;
    // Only a thread that has yet to load is heard first: it may have said why it failed. Any other must take
    // no job that a subscriber starts on hearing its last replies.
    if (this.#state.tag === 'starting') this.channel.drain();
    if (this.#state.tag === 'starting') {
      const hint = 'Its module may await something that never happens.';
      this.#leave(
        'load-failed',
        exit.error ?? new Error(`The worker exited with code ${exit.code} before it had loaded. ${hint}`),
      );
    }
    this.#leave(exit.kind, exit.error);
    const slice = new Slice();
    for (slice.begin(); this.channel.drain(slice);)
      if (!slice.step()) return platform.defer(() => this.#exit(exit, patience));
    // A browser may tell of a death before it has delivered what the worker posted.
    if (this.channel.incomplete && patience > 0)
      return void platform.timer(() => this.#exit(exit, patience - 10), 10);
    const unstarted = this.#direct;
    if (unstarted && this.revoke(unstarted)) jobs.returned(unstarted);
    const { reason, error, clear } = this.#state as Extract<State, { tag: 'stopping' }>;
    this.#state = { tag: 'exited' };
    clear?.();
    for (const mourn of this.#mourners) mourn();
    const lost = this.channel.jobs();
    for (const job of lost) {
      this.claimed(job);
      jobs.vacated(job);
    }
    this.channel.close();
    this.used ||= lost.length > 0;
    for (const job of lost) jobs.lost(job, this, exit);
    this.listener.exited(this, reason, error ?? (reason === 'terminated' ? undefined : exit.error));
  }
}
