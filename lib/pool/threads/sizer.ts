import type { ExitReason } from '../../lifecycle/exit-reason.js';
import { platform } from '../../platform/platform.js';
import { IdleTimer } from './idle-timer.js';
import type { ThreadSet } from './thread-set.js';
import { Thread, type ThreadPool } from './thread.js';

/** Starting a thread is slow and takes a core, so a spare waits until the next task is well on its way. */
const SPARE_DELAY_MS = 5;
/** One thread that dies before its first task may be chance. This many in a row mean that the module kills them. */
const MAX_UNUSED_DEATHS = 3;

/** Whether a thread is running a broadcast or a new `setup`, as even a spare may be. */
const isInMaintenance = ({ job, state }: Thread): boolean => job?.only !== undefined || state === 'updating';

/** Whether a thread went without being asked to. It is terminated with an error only when it has stopped answering. */
function isDeath(reason: ExitReason, error: unknown): boolean {
  if (reason === 'terminated') return Boolean(error);
  return reason === 'exited' || reason === 'crashed' || reason === 'out-of-memory';
}

/** Whether the system had no room for one more thread or process. */
function isRefusal(error: unknown): boolean {
  const { code, syscall } = Object(error) as { code?: unknown; syscall?: unknown };
  return code === 'ERR_WORKER_INIT_FAILED' || String(syscall).startsWith('spawn');
}

/** Decides how many threads there are: starts them, keeps spares, and stops those that are too many. */
export class Sizer {
  /** Why a thread failed to load. While it is set nothing is started, or that would go on in a loop. */
  loadError: { error: unknown } | undefined;
  /** The longest that a thread has taken to load. */
  slowestLoad = 0;
  readonly #idleTimer: IdleTimer;
  /** The threads that came to serve beyond `maxThreads`. They are the ones to go, as the others have more state. */
  readonly #lent = new Set<Thread>();
  #limit: number;
  #wanted = 0;
  /** Set once a thread has been terminated, until the pool falls idle. */
  #sparesWanted = false;
  #closed = false;
  /** Set once the program's end has stopped a thread. From then on only demand starts one. */
  #programEnded = false;
  #unusedDeaths = 0;
  #startingAtRefusal: Thread[] | undefined;
  #clearSpareTimer: (() => void) | undefined;

  constructor(
    private readonly threads: ThreadSet,
    private readonly pool: ThreadPool,
  ) {
    this.#limit = pool.settings.maxThreads;
    this.#idleTimer = new IdleTimer(threads, pool, () => this.#dismissSpares());
  }

  /** Brings in threads until there is one for each job that could run now. */
  provide(demand: number, limit: number): void {
    const { serving, spares, starting, unresponsive } = this.threads;
    this.#limit = limit;
    const fewest = this.#programEnded && demand === 0 ? 0 : this.pool.settings.minThreads;
    const wanted = Math.min(Math.max(demand + unresponsive, fewest), limit);
    this.#wanted = wanted;
    if (spares.length > 0) this.#trimSpares();
    if (serving.length >= wanted || this.#closed) return;
    while (serving.length < wanted && spares.length > 0) this.#serve(spares.pop()!);
    this.#startUntil(() => serving.length + starting.size >= wanted);
    if (serving.length + starting.size < Math.min(wanted, demand))
      for (const thread of this.threads.all) thread.limitTeardown();
    this.#planSpares();
  }

  /** Threads that are slow to go must not let their number grow without bound. */
  #hasRoom(): boolean {
    const { all, changing, starting } = this.threads;
    const { pool } = this;
    const lingering = Math.min(changing - starting.size, pool.host.maxDying ?? 0);
    return all.size - lingering < 2 * this.#limit + pool.settings.spareThreads;
  }

  #startUntil(areEnough: () => boolean): void {
    let canStart = true;
    while (canStart && !areEnough()) canStart = this.#start();
  }

  /** @returns whether a thread was started */
  #start(): boolean {
    const { threads, pool } = this;
    if (this.loadError || this.#closed || pool.fetching || !this.#hasRoom()) return false;
    try {
      const thread = new Thread(pool, threads.freeIndex());
      threads.all.add(thread);
      threads.starting.add(thread);
      pool.report(thread, { type: 'started' });
      return true;
    } catch (error) {
      this.#wasRefused(error);
      pool.plan();
      return false;
    }
  }

  /** A thread could not be made at all, which says nothing of the module. */
  #wasRefused(error: unknown): void {
    this.loadError = { error };
    // Threads that start later don't count, or a stream of jobs that each retry would never hear of the failure.
    this.#startingAtRefusal ??= [...this.threads.starting];
  }

  #failedToLoad(error: unknown): void {
    if (isRefusal(error)) return this.#wasRefused(error);
    this.loadError = { error };
    this.#startingAtRefusal = undefined;
  }

  /** The failure to load, unless it is only that the system refused a thread, and those that it allowed are still loading. */
  settledLoadError(): { error: unknown } | undefined {
    if (this.#startingAtRefusal?.some(thread => this.threads.starting.has(thread))) return undefined;
    this.#startingAtRefusal = undefined;
    return this.loadError;
  }

  /** Lets threads be started again. @returns whether a failure had stopped that */
  retry(): boolean {
    const had = this.loadError !== undefined;
    this.loadError = undefined;
    return had;
  }

  #serve(thread: Thread): void {
    const { serving } = this.threads;
    serving.push(thread);
    if (serving.length > this.pool.settings.maxThreads) this.#lent.add(thread);
    thread.channel.activate?.(true);
    this.#idleTimer.plan();
  }

  #planSpares(): void {
    if (!this.#sparesWanted || this.#closed) return;
    const start = (): void => {
      this.#clearSpareTimer = undefined;
      const { serving, starting, spares } = this.threads;
      const total = Math.max(this.#wanted, serving.length) + this.pool.settings.spareThreads;
      if (this.#sparesWanted) this.#startUntil(() => serving.length + starting.size + spares.length >= total);
    };
    this.#clearSpareTimer ??= platform.timer(start, SPARE_DELAY_MS, true);
  }

  /** Loads a spare during the grace, if every thread has a cancelled task that looks like a runaway. */
  expectTermination(): void {
    const grace = this.pool.costs.replacement();
    const isLate = ({ state, timeLeft, job }: Thread): boolean =>
      state === 'cancelling' && job?.grace === 'auto' && timeLeft < -grace / 2;
    if (!this.threads.serving.every(isLate)) return;
    this.#sparesWanted = true;
    this.#planSpares();
  }

  #dismissSpares(): void {
    const { starting, spares } = this.threads;
    const isSpareOnItsWay = starting.size > 0 || this.#clearSpareTimer !== undefined;
    if (isSpareOnItsWay || spares.some(isInMaintenance)) return;
    this.#sparesWanted = false;
    for (const spare of [...spares]) spare.stop('idle');
  }

  #trimSpares(): void {
    const { spares } = this.threads;
    for (let i = spares.length - 1; i >= 0 && spares.length > this.pool.settings.spareThreads; i--)
      if (!isInMaintenance(spares[i])) spares[i].stop('resized');
  }

  /** Stops the idle threads above `limit`. */
  shed(limit: number, isIdle: (thread: Thread) => boolean): void {
    const { serving } = this.threads;
    if (serving.length <= limit) return;
    for (const thread of [...this.#lent, ...serving]) {
      const goesFirst = this.#lent.has(thread) || serving.length - this.#lent.size > limit;
      if (serving.length > limit && goesFirst && isIdle(thread)) thread.stop('resized');
    }
  }

  applySettings(): void {
    this.retry();
    this.#trimSpares();
    this.#planSpares();
    this.#idleTimer.restart();
  }

  /** Stops every thread. Without `force`, they must have no jobs. */
  close(force: boolean): void {
    this.#closed = true;
    this.#idleTimer.close();
    this.#clearSpareTimer?.();
    for (const thread of this.threads.all) {
      // A thread that is loading may have begun its setup, so it gets to run its teardown.
      const loading = thread.state === 'starting' || thread.state === 'updating';
      if (force || (loading && !this.pool.settings.teardown)) thread.terminate('closed');
      else if (thread.state === 'ready' || thread.state === 'unresponsive') thread.stop('closed');
    }
  }

  loaded(thread: Thread): void {
    const { serving, spares, starting } = this.threads;
    const needsSpare = this.#sparesWanted && spares.length < this.pool.settings.spareThreads;
    starting.delete(thread);
    this.slowestLoad = Math.max(this.slowestLoad, thread.readyAt - thread.startedAt);
    if (this.#closed) thread.stop('closed');
    else if (serving.length >= this.#wanted && needsSpare) {
      spares.push(thread);
      this.#idleTimer.plan();
    } else if (serving.length < this.#limit) this.#serve(thread);
    else thread.stop('resized');
  }

  left(thread: Thread, reason: ExitReason, error: unknown): void {
    this.threads.retire(thread);
    this.#lent.delete(thread);
    if (reason === 'terminated') this.#sparesWanted = true;
    if (thread.endsWithProgram) {
      this.#programEnded = true;
      this.#sparesWanted = false;
    }
    if (thread.used) this.retry();
    if (reason === 'load-failed') this.#failedToLoad(error);
    this.#planSpares();
  }

  exited(thread: Thread, reason: ExitReason, error: unknown): void {
    this.threads.all.delete(thread);
    if (thread.used) {
      // The module has worked, so each such thread earns one more try at a replacement.
      this.#unusedDeaths = 0;
      this.retry();
    } else if (isDeath(reason, error)) {
      this.#unusedDeaths++;
      if (this.#unusedDeaths >= MAX_UNUSED_DEATHS)
        this.loadError = { error: error ?? new Error('The worker exited before it had run a task.') };
    }
    this.#planSpares();
  }
}
