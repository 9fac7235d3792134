import type { Board } from '../transport/shared-memory/board.js';
import { SerialConnection } from '../transport/port/serial-connection.js';
import type { Host, Translator } from '../lifecycle/host.js';
import type { Waits } from '../job/waits.js';
import { platform } from '../platform/platform.js';
import type { SerialChannel } from '../transport/protocol/channel.js';
import { PROTOCOL_VERSION, type Hello } from '../transport/protocol/commands.js';
import type { Link } from '../transport/protocol/link.js';
import { Poller } from '../platform/poller.js';
import { deadline, soon } from '../platform/timers.js';
import { loadFailed, lostArguments, poolClosed, withStarted } from '../task/failures.js';
import { Costs } from './costs.js';
import { PoolHook } from './hooks.js';
import { Admission } from './job/admission.js';
import { Monitor } from './job/monitor.js';
import { ENDED, IN_HAND, type PoolJob } from './job/pool-job.js';
import { Lifetime } from './lifetime.js';
import type { CloseOptions, GivenSettings } from './options.js';
import { Registry } from './registry.js';
import { Scheduler, type ScheduledPool } from './scheduler.js';
import type { SharedMemory } from './shared-memory.js';
import { ThreadSet } from './threads/thread-set.js';
import type { Thread, ThreadEvent } from './threads/thread.js';

/** Joins the parts of a pool. Whatever happens to a thread, or is asked of the pool as a whole, this tells the parts. */
export class Engine implements ScheduledPool {
  readonly counts = { subscribed: 0, sent: 0 };
  readonly copies = { used: 0 };
  readonly log = new Monitor();
  readonly costs = new Costs();
  readonly threads = new ThreadSet();
  readonly admission = new Admission(this);
  readonly scheduler: Scheduler;
  readonly registry: Registry;
  readonly poller = new Poller(
    () => this.scheduler.dispatch(),
    () => this.#updateAlive(),
  );
  board: Board<PoolJob> | undefined;
  fetching: Promise<void> | undefined;
  translator: Translator | undefined;
  readonly #lifetime = new Lifetime();
  #setup: PoolHook | undefined;
  #teardown: PoolHook | undefined;
  #shared: SharedMemory | undefined;
  /** Whether any thread has loaded, so that it is known what kind of file the module is. */
  #hasLoaded = false;

  constructor(
    readonly host: Host,
    public settings: GivenSettings,
    shared: SharedMemory | Promise<SharedMemory> | undefined,
  ) {
    this.registry = new Registry(host);
    this.scheduler = new Scheduler(this, this.threads);
    this.#readHooks();
    if (shared && 'then' in shared) this.#fetchSharedMemory(shared);
    else if (shared) this.#useSharedMemory(shared);
    // Not at once, so that a `setup` can name a task that is registered next.
    if (settings.minThreads > 0) this.plan();
  }

  /** If that code can't be fetched, the pool works as it does on a plain page. */
  #fetchSharedMemory(fetched: Promise<SharedMemory>): void {
    const goOn = (): void => {
      this.fetching = undefined;
      this.review();
    };
    this.fetching = fetched.then(shared => this.#useSharedMemory(shared)).then(goOn, goOn);
  }

  #useSharedMemory(shared: SharedMemory): void {
    const board = new shared.Board<PoolJob>();
    this.board = board;
    this.#shared = shared;
    this.scheduler.dispatcher.useBoard(queue => new shared.WriteAhead(board, queue));
    shared.useCodecForJobs();
  }

  #readHooks(): void {
    const { setup, teardown } = this.settings;
    this.#setup = setup && new PoolHook(setup, this.registry);
    this.#teardown = teardown && new PoolHook(teardown, this.registry);
  }

  // What its threads ask of it.

  openChannel(link: Link, thread: Thread): SerialChannel<PoolJob> {
    return this.#shared
      ? new this.#shared.SharedChannel(link, thread, this.poller, this.board!)
      : new SerialConnection(link, thread, this.poller);
  }

  hello(threadIndex: number): Hello {
    const { maxTasksPerThread, maxHeapMbPerThread } = this.settings;
    return {
      version: PROTOCOL_VERSION,
      setup: this.#setup?.get(),
      teardown: this.#teardown?.get(),
      threadIndex,
      maxTasks: maxTasksPerThread,
      maxHeapMb: maxHeapMbPerThread,
    };
  }

  /** May be called in the middle of anything, so it leaves dispatching for later. */
  report(thread: Thread, event: ThreadEvent): void {
    const { scheduler } = this;
    const { sizer, maintenance } = scheduler;
    switch (event.type) {
      case 'started':
        thread.preparedFor = maintenance.lastChange;
        return this.log.threadStarted(thread.id);
      case 'loaded':
        this.#hasLoaded = true;
        this.registry.exported = new Set(event.names);
        if (event.threadsJs !== undefined) this.translator ??= this.host.threadsJs?.(event.threadsJs);
        scheduler.threadLoaded();
        sizer.loaded(thread);
        break;
      case 'availability':
        this.threads.recount();
        break;
      case 'returned':
        this.#takeBack(event.job, thread);
        break;
      case 'left':
        sizer.left(thread, event.reason, event.error);
        scheduler.dispatcher.waiting.keys.release(thread);
        maintenance.release(thread);
        break;
      case 'exited':
        sizer.exited(thread, event.reason, event.error);
        if (!event.failedTask) this.log.printUnlessWatched(event.reason, event.error);
        this.log.threadExited(thread.id, event.reason, event.error);
    }
    soon(() => this.review());
  }

  #takeBack(job: PoolJob, { id }: Thread): void {
    job.moveTo(IN_HAND);
    if (job.moved) job.failSoon(lostArguments(job.name, id));
    else if (!job.expireIfDue()) this.scheduler.enqueue(job);
  }

  // What its jobs ask of it.

  get likelyTranslator(): Translator | undefined {
    return this.#hasLoaded ? undefined : this.host.likelyThreadsJs?.();
  }

  names(): string[] {
    return this.registry.names();
  }

  expectJob(): void {
    this.scheduler.startFirstThread();
  }

  admit(job: PoolJob): void {
    this.#lifetime.updateAlive(true);
    this.scheduler.admit(job);
  }

  admitAfter(reader: Waits, job: PoolJob): void {
    this.scheduler.admitAfter(reader, job);
  }

  changePriority(job: PoolJob, priority: number): void {
    this.scheduler.dispatcher.changePriority(job, priority);
    this.plan();
  }

  plan(): void {
    this.scheduler.plan();
  }

  drained(): void {
    // While replies are being read, the process is alive anyway, and the next job often follows at once.
    if (this.admission.closed || !this.poller.busy) soon(() => this.review());
  }

  // The pool as a whole.

  get readyAwaited(): boolean {
    return this.#lifetime.readyAwaited;
  }

  review(): void {
    const { serving, spares } = this.threads;
    const loadError = this.scheduler.sizer.settledLoadError();
    // While one thread has loaded, the jobs wait for that thread.
    if (loadError && serving.length + spares.length === 0)
      this.#failWaiting(name => loadFailed(name, loadError.error));
    this.scheduler.dispatch();
    if (serving.length >= Math.max(1, this.settings.minThreads)) this.#lifetime.settleReady();
    else if (loadError) this.#lifetime.settleReady(loadFailed('ready', loadError.error));
    if (this.admission.closed && this.counts.subscribed === 0) this.#finishClosing();
    this.#updateAlive();
  }

  #finishClosing(): void {
    this.#lifetime.settleReady(poolClosed('ready'));
    this.scheduler.sizer.close(false);
    if (this.threads.all.size > 0) return;
    this.#lifetime.settleClosed();
    this.log.events.complete();
  }

  #updateAlive(): void {
    this.#lifetime.updateAlive(this.counts.subscribed > 0);
  }

  /** No subscriber hears before all have been failed, as one that retries adds a job that deserves a new try. */
  #failWaiting(errorFor: (name: string) => unknown, spared?: Set<PoolJob>): void {
    const { dispatcher } = this.scheduler;
    const jobs = dispatcher.direct().jobs().concat(dispatcher.waiting.deferred.jobs());
    for (const job of jobs) if (!spared?.has(job)) job.failSoon(errorFor(job.name));
  }

  /** @param newSetup whether the threads that there are must run `setup` again */
  configure(settings: GivenSettings, newSetup: boolean): void {
    this.settings = settings;
    if (newSetup) {
      this.#setup = new PoolHook(settings.setup!, this.registry);
      this.scheduler.maintenance.update(() => this.#setup!.get());
    }
    this.scheduler.sizer.applySettings();
    this.review();
  }

  async recycle(): Promise<void> {
    const exits = [...this.threads.all].map(thread => thread.whenExited());
    const gone = this.#lifetime.during(Promise.all(exits));
    this.#readHooks();
    this.scheduler.maintenance.retire();
    this.scheduler.sizer.retry();
    this.review();
    await gone;
    this.#updateAlive();
  }

  ready(): Promise<void> {
    if (this.admission.closed) return Promise.reject(poolClosed('ready'));
    const ready = this.#lifetime.whenReady();
    this.scheduler.sizer.retry();
    this.review();
    return ready;
  }

  close({ force, dropQueued, timeout = Infinity }: CloseOptions): Promise<void> {
    this.admission.closed = true;
    const turnForced = (): void => {
      void this.close({ force: true });
    };
    const clearDeadline = timeout < Infinity ? deadline(platform.now() + timeout, turnForced) : undefined;
    const closed = this.#lifetime.whenClosed(clearDeadline);
    if (force || dropQueued) {
      const aboutToRun = this.scheduler.dispatcher.direct().aboutToRun();
      this.#failWaiting(poolClosed, force ? undefined : aboutToRun);
      for (const job of this.scheduler.maintenance.jobs()) job.failSoon(poolClosed(job.name));
    }
    if (force) this.#terminateAll();
    this.#updateAlive();
    soon(() => this.review());
    return closed;
  }

  #terminateAll(): void {
    const started = [...this.threads.all].flatMap(thread => thread.channel.jobs());
    this.scheduler.sizer.close(true);
    for (const job of started) {
      job.failSoon(withStarted(poolClosed(job.name), true));
      job.moveTo(ENDED);
    }
  }
}
