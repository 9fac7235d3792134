import type { Hello, Notice } from '../../channel/protocol.js';
import { platform, soon } from '../../platform.js';
import type { Monitor } from '../observe/monitor.js';
import type { PoolSettings } from '../options.js';
import { Thread, type ThreadListener, type Wiring } from './thread.js';
import type { ExitReason } from '../types.js';

/** Starting a thread is slow and takes a core, so a spare waits until the next task is well on its way. */
const SPARE_DELAY_MS = 5;
/** The shortest time between two looks for idle threads. */
const REVIEW_MS = 25;

export interface ThreadSetOwner {
  readonly settings: PoolSettings;
  readonly monitor: Monitor;
  hello(): Hello;
  loaded(notice: Extract<Notice, { type: 'ready' }>): void;
  loadFailed(error: unknown): void;
  /** The thread takes no more jobs. */
  released(thread: Thread): void;
  /** The threads have changed. Never called in the middle of anything. */
  changed(): void;
}

/** A pool's threads: how many there are, and which of them serve. */
export class ThreadSet implements ThreadListener {
  readonly all = new Set<Thread>();
  /** The loaded threads that take jobs. */
  readonly serving: Thread[] = [];
  readonly spares: Thread[] = [];
  readonly starting = new Set<Thread>();
  /** Set by a failure to load, so that nothing is started in a loop. The next subscription clears it. */
  halted = false;
  /** The thread time of those that have left. */
  pastTime = 0;
  #wanted = 0;
  /** Set once a thread has been terminated, until the pool falls idle. */
  #sparesWanted = false;
  #closed = false;
  #unusedDeaths = 0;
  #clearSpareTimer: (() => void) | undefined;
  #clearReview: (() => void) | undefined;

  constructor(
    private readonly owner: ThreadSetOwner,
    private readonly wiring: Wiring,
  ) {}

  /** Brings in threads until there is one for each job that could run now. */
  provide(demand: number): void {
    const { minThreads, maxThreads } = this.owner.settings;
    const wanted = (this.#wanted = Math.min(Math.max(demand, minThreads), maxThreads));
    if (this.serving.length >= wanted || this.#closed) return;
    while (this.serving.length < wanted && this.spares.length > 0) this.#serve(this.spares.pop()!);
    while (this.serving.length + this.starting.size < wanted && this.#start());
    this.#planSpares();
  }

  #start(): boolean {
    const { maxThreads, spareThreads } = this.owner.settings;
    if (this.halted || this.#closed || this.all.size >= 2 * maxThreads + spareThreads) return false;
    try {
      const thread = new Thread(this.wiring, this, this.owner.hello());
      this.all.add(thread);
      this.starting.add(thread);
      this.owner.monitor.threadStarted(thread.id);
      return true;
    } catch (error) {
      this.#halt(error);
      return false;
    }
  }

  #halt(error: unknown): void {
    this.halted = true;
    // A spare is nobody's hope, so its failure is only reported.
    if (this.serving.length < this.#wanted) soon(() => this.owner.loadFailed(error));
  }

  #serve(thread: Thread): void {
    this.serving.push(thread);
    thread.channel.activate(true);
    this.review();
  }

  #planSpares(): void {
    if (!this.#sparesWanted || this.#closed) return;
    this.#clearSpareTimer ??= platform.timer(
      () => {
        this.#clearSpareTimer = undefined;
        const total = Math.max(this.#wanted, this.serving.length) + this.owner.settings.spareThreads;
        while (
          this.#sparesWanted &&
          this.serving.length + this.starting.size + this.spares.length < total &&
          this.#start()
        );
      },
      SPARE_DELAY_MS,
      true,
    );
  }

  /** Applies new settings, as far as idle threads allow. */
  resize(): void {
    this.halted = false;
    this.#clearReview?.();
    this.#clearReview = undefined;
    this.shed();
    while (this.spares.length > this.owner.settings.spareThreads) this.spares[0].stop('resized');
    this.#planSpares();
    this.review();
  }

  /** Stops the idle threads above `maxThreads`. */
  shed(): void {
    for (const thread of this.#idleThreads()) {
      if (this.serving.length > this.owner.settings.maxThreads) thread.stop('resized');
    }
  }

  #idleThreads(): Thread[] {
    return (this.wiring.board?.sweep() ?? true) ? this.serving.filter(thread => thread.idle) : [];
  }

  /** Plans to stop threads once they have been idle for too long. One timer does for all of them. */
  review(): void {
    const { idleTimeout, minThreads } = this.owner.settings;
    if (this.#clearReview || this.#closed || idleTimeout === Infinity) return;
    const candidates = [...(this.serving.length > minThreads ? this.serving : []), ...this.spares];
    if (candidates.length === 0) return;
    const now = platform.now();
    const since = Math.min(
      ...candidates.map(thread => (thread.idleSince + idleTimeout > now ? thread.idleSince : now)),
    );
    this.#clearReview = platform.timer(
      () => this.#stopIdle(),
      Math.max(since + idleTimeout - now, REVIEW_MS),
      true,
    );
  }

  #stopIdle(): void {
    this.#clearReview = undefined;
    const { idleTimeout, minThreads } = this.owner.settings;
    const stale = (thread: Thread): boolean => platform.now() - thread.idleSince >= idleTimeout;
    const unused = this.#idleThreads().filter(stale);
    // A spare stands by for as long as there is work whose thread it might replace.
    const settled = this.starting.size === 0 && !this.#clearSpareTimer;
    if (settled && unused.length === this.serving.length && this.spares.every(stale)) {
      this.#sparesWanted = false;
      while (this.spares.length > 0) this.spares[0].stop('idle');
    }
    for (const thread of unused.reverse()) if (this.serving.length > minThreads) thread.stop('idle');
    this.review();
  }

  /** Stops every thread. Without `force`, they must have no jobs. */
  close(force: boolean): void {
    this.#closed = true;
    this.#clearReview?.();
    this.#clearSpareTimer?.();
    for (const thread of this.all) {
      // A thread that is loading may have begun its setup, so it gets to run its teardown.
      if (force || (thread.state === 'starting' && !this.owner.settings.teardown)) thread.terminate('closed');
      else if (thread.state === 'ready') thread.stop('closed');
    }
  }

  ready(thread: Thread, notice: Extract<Notice, { type: 'ready' }>): void {
    const { maxThreads, spareThreads } = this.owner.settings;
    this.starting.delete(thread);
    this.owner.loaded(notice);
    if (this.#closed) thread.stop('closed');
    else if (this.serving.length >= this.#wanted && this.#sparesWanted && this.spares.length < spareThreads) {
      this.spares.push(thread);
      thread.warmUp();
      this.review();
    } else if (this.serving.length < maxThreads) this.#serve(thread);
    else thread.stop('resized');
    soon(() => this.owner.changed());
  }

  recovered(): void {
    soon(() => this.owner.changed());
  }

  leaving(thread: Thread, reason: ExitReason, error: unknown): void {
    this.starting.delete(thread);
    for (const list of [this.serving, this.spares])
      if (list.includes(thread)) list.splice(list.indexOf(thread), 1);
    if (thread.readyAt) this.pastTime += platform.now() - thread.readyAt;
    if (reason === 'terminated') this.#sparesWanted = true;
    if (thread.used) this.halted = false;
    if (reason === 'load-failed') this.#halt(error);
    this.owner.released(thread);
    this.#planSpares();
    soon(() => this.owner.changed());
  }

  exited(thread: Thread, reason: ExitReason, error: unknown): void {
    this.all.delete(thread);
    if (!thread.used && (reason === 'exited' || reason === 'crashed' || reason === 'out-of-memory')) {
      this.#diedUnused(error ?? new Error('The worker exited before it had run a task.'));
    } else if (thread.used) {
      // The module has worked, so each such thread earns one more try at a replacement.
      this.#unusedDeaths = 0;
      this.halted = false;
    }
    this.#planSpares();
    this.owner.monitor.threadExited(thread.id, reason, error);
    this.owner.changed();
  }

  /** One such death may be chance. Several in a row mean that the module itself kills its threads. */
  #diedUnused(error: unknown): void {
    if (++this.#unusedDeaths >= 3) this.#halt(error);
  }
}
