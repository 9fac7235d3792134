import type { Waits } from '../job/waits.js';
import { platform } from '../platform/platform.js';
import { soon } from '../platform/timers.js';
import { Stage, type PoolJob } from './job/pool-job.js';
import { Dispatcher } from './queue/dispatcher.js';
import { Maintenance } from './queue/maintenance.js';
import { Liveness } from './threads/liveness.js';
import { Sizer } from './threads/sizer.js';
import type { ThreadSet } from './threads/thread-set.js';
import type { ThreadPool } from './threads/thread.js';
import { Watch } from './threads/watch.js';
import { Lender } from './waiting/lender.js';

/** With this many jobs sent, the threads have plenty to do, and new ones are written ahead in one batch. */
const BATCH_ABOVE = 64;
/** A new key waits this long for a thread of its own, or a few times the slowest load if that is longer. */
const NEW_KEY_MS = 2000;

/** How many jobs may run at once, and how many threads there may be. Both exceed `maxThreads` only by what is lent. */
interface Limits {
  places: number;
  threads: number;
}

export interface ScheduledPool extends ThreadPool {
  /** Whether a thread is wanted even with no job, as somebody awaits `ready()`. */
  readonly readyAwaited: boolean;
  /** Dispatches, and settles what depends on the pool as a whole. */
  review(): void;
}

/** Decides when a pool's jobs start, and how many threads that takes. Start reading at `dispatch`. */
export class Scheduler {
  readonly dispatcher: Dispatcher;
  readonly maintenance: Maintenance;
  readonly sizer: Sizer;
  readonly #lender: Lender;
  readonly #liveness: Liveness;
  readonly #watch: Watch;
  readonly #cpus = platform.cpus();
  #dispatching = false;
  #planned = false;
  /** Set until the end of a tick in which a job was admitted whose sending would move something. */
  #waitsForEndOfTick = false;
  /** For how many ms new keys have waited since a thread last loaded. */
  #newKeyWait = 0;

  constructor(
    private readonly pool: ScheduledPool,
    private readonly threads: ThreadSet,
  ) {
    this.dispatcher = new Dispatcher(pool, threads);
    this.maintenance = new Maintenance(pool, threads);
    this.sizer = new Sizer(threads, pool);
    this.#lender = new Lender(pool, threads, this.dispatcher, this.sizer);
    this.#liveness = new Liveness(threads, pool, () => this.dispatcher.direct());
    this.#watch = new Watch(
      step => this.#check(step),
      () => pool.counts.subscribed > 0 || threads.unresponsive > 0,
    );
  }

  /** Gets a thread under way ahead of its job. A worker function of the user's must wait, as it could change that job. */
  startFirstThread(): void {
    const { host, settings } = this.pool;
    if (this.threads.all.size > 0 || !host.loadsModule || this.#dispatching) return;
    this.#dispatching = true;
    try {
      this.sizer.provide(1, settings.maxThreads);
    } finally {
      this.#dispatching = false;
    }
  }

  /** Takes a new job. */
  admit(job: PoolJob): void {
    this.sizer.retry();
    this.enqueue(job);
    if (job.isLarge) this.#hearStartingThreads();
    // What has been moved can't be had back, and React's StrictMode unsubscribes at once and subscribes again.
    if (job.givesAway) this.#waitsForEndOfTick = true;
    if (this.#goesAtEndOfTick(job)) this.plan();
    else this.dispatch();
  }

  /** A loop that subscribes many large jobs takes long to copy them, and the threads should work meanwhile. */
  #hearStartingThreads(): void {
    for (const thread of this.threads.starting) {
      // A callback of its `setup` must not be called from inside somebody's `subscribe`.
      if (!thread.hasLiveSetup) thread.channel.drain();
    }
  }

  #goesAtEndOfTick(job: PoolJob): boolean {
    if (this.#waitsForEndOfTick || this.pool.host.sendsAtEndOfTick) return true;
    // Where a job with live arguments goes depends on its inputs, so all of those must be subscribed first.
    const isInputOfQueuedJob = (job.holder?.job as PoolJob | undefined)?.state.stage === Stage.Queued;
    if (job.live || isInputOfQueuedJob) return true;
    const threadsHavePlenty = this.pool.counts.sent > BATCH_ABOVE + this.threads.serving.length;
    return threadsHavePlenty && !job.isLarge;
  }

  /** Keeps a job that is another's argument out of the queue until that one has started, or it might take its thread. */
  admitAfter(reader: Waits, job: PoolJob): void {
    const { deferred } = this.dispatcher.waiting;
    deferred.push(job);
    reader.onStart.push(() => {
      if (job.state.place !== deferred) return;
      deferred.revoke(job);
      this.pool.admit(job);
    });
  }

  enqueue(job: PoolJob): void {
    this.#lender.offer(job);
    if (job.only) this.maintenance.add(job);
    else this.dispatcher.add(job);
  }

  /** Dispatches once the current stack has unwound. */
  plan(): void {
    if (this.#planned) return;
    this.#planned = true;
    soon(this.#runPlanned);
  }

  readonly #runPlanned = (): void => {
    this.#planned = false;
    this.#waitsForEndOfTick = false;
    if (this.sizer.loadError) this.pool.review();
    else this.dispatch();
  };

  /** Sizes the pool for its jobs, and moves them to its threads. */
  dispatch(): void {
    // A getter in an argument that was not copied at subscription can subscribe or unsubscribe while it is being read.
    if (this.#dispatching) return this.plan();
    this.#dispatching = true;
    try {
      if (this.#chooseMode() === 'ahead') this.#dispatchAhead();
      else this.#dispatchDirectly();
      if (this.pool.counts.subscribed > 0) this.#watch.start();
    } finally {
      this.#dispatching = false;
    }
  }

  /** Threads may help themselves from the board, unless the pool must choose what each does next. */
  #chooseMode(): 'ahead' | 'direct' {
    const { serving, cancelling } = this.threads;
    const { counts, settings } = this.pool;
    const isLending = this.#lender.loans.review();
    const hasTooManyThreads = serving.length > settings.maxThreads;
    // With so few jobs, one of them may be better left for a warmer thread whose cancelled task is about to end.
    const jobs = counts.sent + this.dispatcher.waiting.queue.size;
    const mayWaitForWarmth = cancelling > 0 && jobs <= serving.length + cancelling;
    return isLending || hasTooManyThreads || mayWaitForWarmth || this.maintenance.pending
      ? 'direct'
      : 'ahead';
  }

  #dispatchAhead(): void {
    const { maxThreads } = this.pool.settings;
    this.#provideThreads(maxThreads);
    this.dispatcher.sendToIdleThreads(maxThreads, this.#canGrow());
    this.dispatcher.writeAhead();
  }

  #dispatchDirectly(): void {
    const direct = this.dispatcher.direct();
    const limits = this.#limits();
    this.maintenance.run(direct);
    this.sizer.shed(limits.threads, thread => direct.isIdle(thread));
    this.#provideThreads(limits.threads);
    this.dispatcher.sendDirectly(limits.places, this.#canGrow());
    this.#lender.loans.dispatch(direct);
  }

  #limits(): Limits {
    const { loans } = this.#lender;
    const { counts, settings } = this.pool;
    if (loans.size === 0) return { places: settings.maxThreads, threads: settings.maxThreads };
    const places = settings.maxThreads + loans.inUse();
    // A job may outlast its loan. A lent thread stays until the last loan has ended, as the next may well need it.
    const needed = Math.max(places, counts.sent) + loans.claimed;
    return { places, threads: Math.max(needed, this.threads.serving.length) };
  }

  #provideThreads(limit: number): void {
    const demand = this.dispatcher.demand - this.maintenance.running;
    this.sizer.provide(this.pool.readyAwaited ? Math.max(demand, 1) : demand, limit);
    this.#shareCores(demand);
  }

  /** Either side may look for the other's next word in a loop, rather than sleep, while a core is free for that. */
  #shareCores(demand: number): void {
    const { board, poller } = this.pool;
    if (!board) return;
    const { serving, changing } = this.threads;
    const busyThreads = Math.min(Math.max(demand, 1), serving.length) + changing;
    const hasSpareCore = busyThreads < this.#cpus;
    poller.keepsLooking = hasSpareCore && demand > 0;
    board.allowSpin(hasSpareCore);
  }

  /** Whether a new key may wait for a new thread. */
  #canGrow(): boolean {
    const { loadError, slowestLoad } = this.sizer;
    const hasRoom = this.threads.serving.length < this.pool.settings.maxThreads;
    return hasRoom && !loadError && this.#newKeyWait < Math.max(NEW_KEY_MS, 4 * slowestLoad);
  }

  threadLoaded(): void {
    this.#newKeyWait = 0;
  }

  /** Ends the waits that have gone on for too long. @param step the ms since the last check */
  #check(step: number): void {
    const { counts } = this.pool;
    const { queue } = this.dispatcher.waiting;
    const queuedBefore = queue.size;
    this.#liveness.check(step);
    this.#lender.check(step);
    // These checks may recall the board, and with it jobs that a thread which has just loaded was about to take.
    if (queue.size > queuedBefore) this.plan();
    // A teardown ahead of a new setup keeps waiting jobs from their thread.
    if (counts.subscribed > counts.sent) for (const thread of this.threads.serving) thread.limitTeardown();
    if (this.threads.cancelling > 0) {
      this.sizer.expectTermination();
      // A job may be waiting for a warm thread that is taking longer than it should.
      this.plan();
    }
    if (this.dispatcher.waiting.newKeys.size > 0) {
      this.#newKeyWait += step;
      this.plan();
    }
  }
}
