import type { Board } from '../channel/board.js';
import { SerialConnection } from '../connection/serial-connection.js';
import type { Host, Translator } from '../host/host.js';
import type { Waits } from '../job/waits.js';
import { platform } from '../platform/platform.js';
import type { SerialChannel } from '../protocol/channel.js';
import { PROTOCOL_VERSION, type Hello } from '../protocol/commands.js';
import type { Link } from '../protocol/link.js';
import { Poller } from '../scheduling/poller.js';
import { deadline, soon } from '../scheduling/timers.js';
import { loadFailed, lostArguments, poolClosed, withStarted } from '../task/failures.js';
import { Costs } from './costs.js';
import { PoolHook } from './hooks.js';
import { Admission } from './job/admission.js';
import { Monitor } from './job/monitor.js';
import { ENDED, IN_HAND, Stage, type PoolJob } from './job/pool-job.js';
import { Lifetime } from './lifetime.js';
import type { CloseOptions, GivenSettings } from './options.js';
import { Dispatcher } from './queue/dispatcher.js';
import { Maintenance } from './queue/maintenance.js';
import { Registry } from './registry.js';
import type { SharedMemory } from './shared-memory.js';
import { Liveness } from './threads/liveness.js';
import { Sizer } from './threads/sizer.js';
import { ThreadSet } from './threads/thread-set.js';
import type { Thread, ThreadEvent, ThreadPool } from './threads/thread.js';
import { Watch } from './threads/watch.js';
import { Lender } from './waiting/lender.js';

/** With this many jobs sent, the threads have plenty to do, and new ones are written ahead in one batch. */
const BATCH_ABOVE = 64;
/** A new key waits this long for a thread of its own, or a few times the slowest load if that is longer. */
const NEW_KEY_MS = 2000;

/** Joins the parts of a pool. Whatever happens in one of them, it is this that tells the others. */
export class Engine implements ThreadPool {
  readonly counts = { subscribed: 0, sent: 0 };
  readonly copies = { used: 0 };
  readonly log = new Monitor();
  readonly costs = new Costs();
  readonly threads = new ThreadSet();
  readonly admission = new Admission(this);
  readonly registry: Registry;
  readonly maintenance: Maintenance;
  board: Board<PoolJob> | undefined;
  fetching: Promise<void> | undefined;
  translator: Translator | undefined;
  readonly #lifetime = new Lifetime();
  readonly poller = new Poller(
    () => this.#dispatch(),
    () => this.#updateAlive(),
  );
  readonly #watch = new Watch(
    step => this.#check(step),
    () => this.counts.subscribed > 0 || this.threads.unresponsive > 0,
  );
  readonly #cpus = platform.cpus();
  readonly #sizer: Sizer;
  readonly #liveness: Liveness;
  readonly #dispatcher: Dispatcher;
  readonly #lender: Lender;
  #setup: PoolHook | undefined;
  #teardown: PoolHook | undefined;
  #shared: SharedMemory | undefined;
  #dispatching = false;
  #planned = false;
  #hasLoaded = false;
  /** Set until the end of a tick in which a job was admitted whose sending would move something. */
  #holdsGifts = false;
  /** For how many ms new keys have waited since a thread last loaded. */
  #newKeyWait = 0;

  constructor(
    readonly host: Host,
    public settings: GivenSettings,
    shared: SharedMemory | Promise<SharedMemory> | undefined,
  ) {
    const { threads } = this;
    this.registry = new Registry(host);
    this.#readHooks();
    this.#sizer = new Sizer(threads, this);
    this.#liveness = new Liveness(threads, this);
    this.#dispatcher = new Dispatcher(this, threads);
    this.maintenance = new Maintenance(this, threads, this.#dispatcher);
    this.#lender = new Lender(this, threads, this.#dispatcher, this.#sizer);
    if (shared) this.#share(shared);
    // Not at once, so that a `setup` can name a task that is registered next.
    if (settings.minThreads > 0) this.plan();
  }

  #share(shared: SharedMemory | Promise<SharedMemory>): void {
    if ('then' in shared) {
      const goOn = (): void => {
        this.fetching = undefined;
        this.#review();
      };
      // If that code can't be fetched, the pool works as it does on a plain page.
      return void (this.fetching = shared.then(loaded => this.#share(loaded)).then(goOn, goOn));
    }
    const board = (this.board = new shared.Board<PoolJob>());
    this.#shared = shared;
    this.#dispatcher.writeAhead(queue => new shared.WriteAhead(board, queue));
    shared.useCodecForJobs();
  }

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

  #readHooks(): void {
    const { setup, teardown } = this.settings;
    this.#setup = setup && new PoolHook(setup, this.registry);
    this.#teardown = teardown && new PoolHook(teardown, this.registry);
  }

  get likelyTranslator(): Translator | undefined {
    return this.#hasLoaded ? undefined : this.host.likelyThreadsJs?.();
  }

  names(): string[] {
    return this.registry.names();
  }

  admit(job: PoolJob): void {
    this.#sizer.retry();
    this.#lifetime.updateAlive(true);
    this.#enqueue(job);
    if (job.isLarge) this.#hearStartingThreads();
    const hasPlenty = !job.isLarge && this.counts.sent > BATCH_ABOVE + this.threads.serving.length;
    // Where a job with live arguments goes depends on its inputs, so all of those must be subscribed first.
    const amongInputs = (job.holder?.job as PoolJob | undefined)?.state.stage === Stage.Queued;
    // What has been moved can't be had back, and React's StrictMode unsubscribes at once and subscribes again.
    if (job.givesAway) this.#holdsGifts = true;
    if (job.live || amongInputs || this.#holdsGifts || this.host.sendsAtEndOfTick || hasPlenty) this.plan();
    else this.#dispatch();
  }

  /** A loop that subscribes many large jobs takes long to copy them, and the threads should work meanwhile. */
  #hearStartingThreads(): void {
    for (const thread of this.threads.starting) {
      // A callback of its `setup` must not be called from inside somebody's `subscribe`.
      if (!thread.hasLiveSetup) thread.channel.drain();
    }
  }

  admitAfter(consumer: Waits, job: PoolJob): void {
    const { deferred } = this.#dispatcher;
    deferred.push(job);
    consumer.onStart.push(() => job.state.place === deferred && deferred.revoke(job) && this.admit(job));
  }

  #enqueue(job: PoolJob): void {
    this.#lender.offer(job);
    if (job.only) this.maintenance.add(job);
    else this.#dispatcher.add(job);
  }

  plan(): void {
    if (this.#planned) return;
    this.#planned = true;
    soon(this.#runPlanned);
  }

  readonly #runPlanned = (): void => {
    this.#planned = false;
    this.#holdsGifts = false;
    if (this.#sizer.loadError) this.#review();
    else this.#dispatch();
  };

  /** Sizes the pool for its jobs, and moves them to its threads. */
  #dispatch(): void {
    // A getter in an argument that was not copied at subscription can subscribe or unsubscribe while it is being read.
    if (this.#dispatching) return this.plan();
    this.#dispatching = true;
    const dispatcher = this.#dispatcher;
    const { loans } = this.#lender;
    const sizer = this.#sizer;
    const { maintenance } = this;
    const { serving } = this.threads;
    const { maxThreads } = this.settings;
    const lending = loans.review();
    if (lending) dispatcher.recall();
    const places = maxThreads + (lending ? loans.inUse() : 0);
    // A job may outlast its loan. A lent thread stays until the last loan has ended, as the next may well need it.
    const limit = lending
      ? Math.max(Math.max(places, this.counts.sent) + loans.claimed, serving.length)
      : maxThreads;
    if (maintenance.pending || serving.length > limit) {
      dispatcher.recall();
      maintenance.run();
      sizer.shed(limit);
    }
    const demand = dispatcher.demand - maintenance.running;
    sizer.provide(Math.max(demand, +this.#lifetime.readyAwaited), limit);
    this.#shareCores(demand);
    dispatcher.run(places, this.#canGrow(), lending || maintenance.pending);
    if (lending) loans.dispatch();
    if (this.counts.subscribed > 0) this.#watch.start();
    this.#dispatching = false;
  }

  /** Either side may look for the other's next word in a loop, rather than sleep, while a core is free for that. */
  #shareCores(demand: number): void {
    if (!this.board) return;
    const { serving, changing } = this.threads;
    const spareCore = Math.min(Math.max(demand, 1), serving.length) + changing < this.#cpus;
    this.poller.keepsLooking = spareCore && demand > 0;
    this.board.allowSpin(spareCore);
  }

  #canGrow(): boolean {
    const { loadError, slowestLoad } = this.#sizer;
    const hasRoom = this.threads.serving.length < this.settings.maxThreads;
    return hasRoom && !loadError && this.#newKeyWait < Math.max(NEW_KEY_MS, 4 * slowestLoad);
  }

  /** Ends the waits that have gone on for too long. */
  #check(step: number): void {
    this.#liveness.check(step);
    this.#lender.check(step);
    // A teardown ahead of a new setup keeps waiting jobs from their thread.
    if (this.counts.subscribed > this.counts.sent)
      for (const thread of this.threads.serving) thread.limitTeardown();
    if (this.threads.cancelling > 0) {
      this.#sizer.expectTermination();
      // A job may be waiting for a warm thread that is taking longer than it should.
      this.plan();
    }
    if (this.#dispatcher.newKeys.size > 0) {
      this.#newKeyWait += step;
      this.plan();
    }
  }

  /** May be called in the middle of anything, so it leaves dispatching for later. */
  report(thread: Thread, event: ThreadEvent): void {
    switch (event.type) {
      case 'started':
        thread.preparedFor = this.maintenance.lastChange;
        return this.log.threadStarted(thread.id);
      case 'loaded':
        this.#hasLoaded = true;
        this.registry.exported = new Set(event.names);
        if (event.threadsJs !== undefined) this.translator ??= this.host.threadsJs?.(event.threadsJs);
        this.#newKeyWait = 0;
        this.#sizer.loaded(thread);
        break;
      case 'availability':
        this.threads.recount();
        break;
      case 'returned':
        this.#takeBack(event.job, thread);
        break;
      case 'left':
        this.#sizer.left(thread, event.reason, event.error);
        this.#dispatcher.keys.release(thread);
        this.maintenance.release(thread);
        break;
      case 'exited':
        this.#sizer.exited(thread, event.reason, event.error);
        if (!event.failedTask) this.log.printUnlessWatched(event.reason, event.error);
        this.log.threadExited(thread.id, event.reason, event.error);
    }
    soon(() => this.#review());
  }

  #takeBack(job: PoolJob, { id }: Thread): void {
    job.moveTo(IN_HAND);
    if (job.moved) job.failSoon(lostArguments(job.name, id));
    else if (!job.expireIfDue()) this.#enqueue(job);
  }

  drained(): void {
    // While replies are being read, the process is alive anyway, and the next job often follows at once.
    if (this.admission.closed || !this.poller.busy) soon(() => this.#review());
  }

  /** Dispatches, and settles what depends on the pool as a whole. */
  #review(): void {
    const [sizer, lifetime] = [this.#sizer, this.#lifetime];
    const { serving, spares } = this.threads;
    const { loadError } = sizer;
    // While one thread has loaded, the jobs wait for that one.
    if (loadError && serving.length + spares.length === 0)
      this.#failWaiting(name => loadFailed(name, loadError.error));
    this.#dispatch();
    if (serving.length >= Math.max(1, this.settings.minThreads)) lifetime.settleReady();
    else if (loadError) lifetime.settleReady(loadFailed('ready', loadError.error));
    if (this.admission.closed && this.counts.subscribed === 0) {
      lifetime.settleReady(poolClosed('ready'));
      sizer.close(false);
      if (this.threads.all.size === 0) {
        lifetime.settleClosed();
        this.log.events.complete();
      }
    }
    this.#updateAlive();
  }

  #updateAlive(): void {
    this.#lifetime.updateAlive(this.counts.subscribed > 0);
  }

  /** No subscriber hears before all have been failed, as one that retries adds a job that deserves a new try. */
  #failWaiting(errorFor: (name: string) => unknown): void {
    this.#dispatcher.recall();
    for (const job of [...this.#dispatcher.waiting(), ...this.#dispatcher.deferred.jobs()])
      job.failSoon(errorFor(job.name));
  }

  /** @param newSetup whether the threads that there are must run `setup` again */
  configure(settings: GivenSettings, newSetup: boolean): void {
    this.settings = settings;
    if (newSetup) {
      this.#setup = new PoolHook(settings.setup!, this.registry);
      this.maintenance.update(() => this.#setup!.get());
    }
    this.#sizer.applySettings();
    this.#review();
  }

  async recycle(): Promise<void> {
    const gone = this.#lifetime.during(Promise.all([...this.threads.all].map(thread => thread.whenExited())));
    this.#readHooks();
    this.maintenance.retire();
    this.#sizer.retry();
    this.#review();
    await gone;
    this.#updateAlive();
  }

  ready(): Promise<void> {
    if (this.admission.closed) return Promise.reject(poolClosed('ready'));
    const ready = this.#lifetime.whenReady();
    this.#sizer.retry();
    this.#review();
    return ready;
  }

  close({ force, dropQueued, timeout = Infinity }: CloseOptions): Promise<void> {
    this.admission.closed = true;
    const turnForced = (): void => void this.close({ force: true });
    const closed = this.#lifetime.whenClosed(
      timeout < Infinity ? deadline(platform.now() + timeout, turnForced) : undefined,
    );
    if (force || dropQueued) {
      this.#failWaiting(poolClosed);
      for (const job of this.maintenance.jobs()) job.failSoon(poolClosed(job.name));
    }
    if (force) {
      const started = [...this.threads.all].flatMap(thread => thread.channel.jobs());
      this.#sizer.close(true);
      for (const job of started) {
        job.failSoon(withStarted(poolClosed(job.name), true));
        job.moveTo(ENDED);
      }
    }
    this.#updateAlive();
    soon(() => this.#review());
    return closed;
  }
}
