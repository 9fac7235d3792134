import { Poller } from '../channel/poller.js';
import { PROTOCOL_VERSION, type Hello, type Hook, type Notice } from '../channel/protocol.js';
import { Board } from '../channel/shared/board.js';
import { toParcel } from '../values/parcel.js';
import { platform, soon } from '../platform.js';
import type { Host } from '../host/host.js';
import { loadFailed, notSent, poolClosed } from '../task/failures.js';
import { Dispatcher, type DispatcherOwner } from './queue/dispatcher.js';
import type { Job } from './job/job.js';
import { Monitor } from './observe/monitor.js';
import type { HookOptions, PoolSettings } from './options.js';
import { Registry } from './registry.js';
import { Scheduler, type SchedulerOwner } from './scheduler.js';
import { ThreadSet, type ThreadSetOwner } from './threads/thread-set.js';
import type { Thread } from './threads/thread.js';

interface Waiter {
  resolve: () => void;
  reject: (error: unknown) => void;
}

/** Joins the parts of a pool, and carries it as a whole from open to closed. */
export class Engine implements SchedulerOwner, DispatcherOwner, ThreadSetOwner {
  readonly monitor = new Monitor();
  readonly scheduler = new Scheduler(this);
  readonly registry: Registry;
  readonly threads: ThreadSet;
  readonly dispatcher: Dispatcher;
  readonly board: Board<Job> | undefined;
  closing = false;
  floor = 0;
  readonly #keepAlive = platform.keepAlive();
  readonly #poller = new Poller(
    () => this.dispatcher.run(),
    () => this.#updateAlive(),
  );
  #alive = false;
  #awaitingReady: Waiter[] = [];
  #closed: Promise<void> | undefined;
  #resolveClosed: (() => void) | undefined;

  constructor(
    private readonly host: Host,
    public settings: PoolSettings,
  ) {
    const poller = this.#poller;
    const board = (this.board = host.shared ? new Board<Job>() : undefined);
    this.registry = new Registry(host);
    this.threads = new ThreadSet(this, { host, poller, board, jobs: this.scheduler });
    this.dispatcher = new Dispatcher(this, this.threads, poller, board);
    // Not at once, so that a `setup` can name a task that is registered next.
    if (settings.minThreads > 0) this.dispatcher.plan();
  }

  hello(): Hello {
    const { setup, teardown, maxTasksPerThread, maxHeapMbPerThread } = this.settings;
    const hook = (options: HookOptions | undefined): Hook | undefined =>
      options && { target: this.registry.targetOf(options.task), args: toParcel(options.args ?? []) };
    return {
      version: PROTOCOL_VERSION,
      setup: hook(setup),
      teardown: hook(teardown),
      maxTasks: maxTasksPerThread,
      maxHeapMb: maxHeapMbPerThread,
    };
  }

  admitting(): void {
    this.threads.halted = false;
    if (!this.#alive) this.#keepAlive((this.#alive = true));
  }

  drained(): void {
    // While replies are being read, the process is alive anyway, and the next job often follows at once.
    if (this.closing || !this.#poller.busy) soon(() => this.changed());
  }

  #updateAlive(): void {
    const needed =
      this.scheduler.size > 0 || this.#awaitingReady.length > 0 || this.#resolveClosed !== undefined;
    if (needed !== this.#alive) this.#keepAlive((this.#alive = needed));
  }

  prepare(job: Job): void {
    this.scheduler.prepare(job);
  }

  refused(job: Job, error: unknown): void {
    this.scheduler.refuse(job, notSent(job.name, 'arguments', error));
  }

  loaded({ names, threadsJs }: Extract<Notice, { type: 'ready' }>): void {
    this.registry.exported = new Set(names);
    if (threadsJs !== undefined) this.scheduler.translator ??= this.host.threadsJs?.(threadsJs);
  }

  loadFailed(error: unknown): void {
    this.scheduler.failWaiting(name => loadFailed(name, error));
    this.#settleReady(loadFailed('ready', error));
    this.changed();
  }

  released(thread: Thread): void {
    this.dispatcher.release(thread);
  }

  changed(): void {
    const { threads } = this;
    if (this.floor > 0) this.floor = Math.max(1, this.settings.minThreads);
    this.dispatcher.run();
    if (threads.serving.length >= this.floor) this.#settleReady();
    if (this.closing && this.scheduler.size === 0) {
      this.#settleReady(poolClosed('ready'));
      threads.close(false);
      if (threads.all.size === 0) this.#finishClosing();
    }
    this.#updateAlive();
  }

  ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.closing) return reject(poolClosed('ready'));
      this.#awaitingReady.push({ resolve, reject });
      this.floor = 1;
      this.admitting();
      this.changed();
    });
  }

  #settleReady(error?: Error): void {
    this.floor = 0;
    for (const { resolve, reject } of this.#awaitingReady.splice(0)) {
      if (error) reject(error);
      else resolve();
    }
  }

  close(force: boolean): Promise<void> {
    this.closing = true;
    this.#closed ??= new Promise(resolve => (this.#resolveClosed = resolve));
    if (force) {
      this.scheduler.failWaiting(poolClosed);
      const started = [...this.threads.all].flatMap(thread => thread.channel.jobs());
      this.threads.close(true);
      for (const job of started) this.scheduler.failClosed(job);
      // Those that waited behind a running job of their key.
      this.scheduler.failWaiting(poolClosed);
    }
    this.#updateAlive();
    soon(() => this.changed());
    return this.#closed;
  }

  #finishClosing(): void {
    this.#resolveClosed?.();
    this.#resolveClosed = undefined;
    this.monitor.events.complete();
  }
}
