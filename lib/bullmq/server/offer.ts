import type { Pool } from '../../pool/types.js';
import { OFFERED } from '../../task/task-source.js';

/** How many beats pass before a pool that could not load is tried again. */
const RETRY_BEATS = 5;
/** For how many beats other servers leave it the tasks that they lack, while it loads. */
const LOADING_BEATS = 30;

/** The tasks that a server's pool can run now: none if it is closed, or can't load. `has` is quick, and learns of a close from `check`. */
export class Offer {
  /** Resolves when the pool has first loaded, or failed to. */
  readonly known: Promise<unknown>;
  #state: 'loading' | 'loaded' | 'broken' = 'loading';
  #checking: Promise<boolean> | undefined;
  #beats = 0;

  constructor(private readonly pool: Pick<Pool, 'ready' | 'has'>) {
    this.known = this.check();
  }

  get loading(): boolean {
    return this.#state === 'loading' && this.#beats < LOADING_BEATS;
  }

  get tasks(): string[] {
    const has = this.pool.has as { [OFFERED]?(): string[] };
    return this.#state === 'loaded' ? (has[OFFERED]?.() ?? []) : [];
  }

  /** Finds out whether the pool can load. */
  check(): Promise<boolean> {
    const found = (loads: boolean): boolean => {
      this.#state = loads ? 'loaded' : 'broken';
      this.#checking = undefined;
      return loads;
    };
    this.#checking ??= this.pool.ready().then(
      () => found(true),
      () => found(false),
    );
    return this.#checking;
  }

  has(task: string): boolean {
    return this.#state === 'loaded' && this.pool.has(task);
  }

  beat(): void {
    this.#beats++;
    if (this.#beats % RETRY_BEATS === 0 && this.#state === 'broken') void this.check();
  }
}
