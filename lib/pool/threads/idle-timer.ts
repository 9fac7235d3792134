import { platform } from '../../platform/platform.js';
import type { ThreadSet } from './thread-set.js';
import type { Thread, ThreadPool } from './thread.js';

/** The shortest time between two looks for idle threads. */
const REVIEW_MS = 25;

/** Stops threads that have been idle for `idleTimeout`. One timer does for all of them. */
export class IdleTimer {
  #clear: (() => void) | undefined;
  #closed = false;

  /** @param onAllIdle called when every thread has been idle for that long, so that no spare is needed */
  constructor(
    private readonly threads: ThreadSet,
    private readonly pool: ThreadPool,
    private readonly onAllIdle: () => void,
  ) {}

  plan(): void {
    const { idleTimeout, minThreads } = this.pool.settings;
    if (this.#clear || this.#closed || idleTimeout === Infinity) return;
    const { serving, spares } = this.threads;
    const candidates = [...(serving.length > minThreads ? serving : []), ...spares];
    if (candidates.length === 0) return;
    const now = platform.now();
    const since = Math.min(
      ...candidates.map(thread => (thread.idleSince + idleTimeout > now ? thread.idleSince : now)),
    );
    this.#clear = platform.timer(
      () => this.#stopIdle(),
      Math.max(since + idleTimeout - now, REVIEW_MS),
      true,
    );
  }

  restart(): void {
    this.#clear?.();
    this.#clear = undefined;
    this.plan();
  }

  close(): void {
    this.#closed = true;
    this.restart();
  }

  #stopIdle(): void {
    this.#clear = undefined;
    const { idleTimeout, minThreads } = this.pool.settings;
    const { serving, spares } = this.threads;
    const stale = (thread: Thread): boolean => platform.now() - thread.idleSince >= idleTimeout;
    const noneListed = this.pool.board?.sweep() ?? true;
    const unused = serving.filter(thread => noneListed && thread.seemsIdle && stale(thread));
    if (unused.length === serving.length && spares.every(stale)) this.onAllIdle();
    for (const thread of unused.reverse()) if (serving.length > minThreads) thread.stop('idle');
    this.plan();
  }
}
