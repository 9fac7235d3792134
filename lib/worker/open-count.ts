import { platform } from '../platform/platform.js';

/** How long a stop or a release waits for cancelled jobs, which may be in a `finally`, or may never end. */
const CLEAN_UP_MS = 2000;

/** Counts open jobs, for whoever waits until there is none. */
export class OpenCount {
  #count = 0;
  #waiters: Set<() => void> | undefined;

  /** @returns the new count */
  add(change: 1 | -1): number {
    this.#count += change;
    if (this.#count === 0 && this.#waiters) for (const finish of this.#waiters) finish();
    return this.#count;
  }

  /**
   * Calls back once no job is open, or after `CLEAN_UP_MS` at the latest.
   * @param weak whether the process may exit meanwhile
   */
  whenNone(callback: () => void, weak: boolean): void {
    if (this.#count === 0) return callback();
    const finish = (): void => {
      this.#waiters!.delete(finish);
      clear();
      callback();
    };
    const clear = platform.timer(finish, CLEAN_UP_MS, weak);
    this.#waiters ??= new Set();
    this.#waiters.add(finish);
  }
}
