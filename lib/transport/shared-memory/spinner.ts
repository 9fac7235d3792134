import { platform } from '../../platform/platform.js';

/** About what being woken costs. */
const SPIN_MS = 0.05;
const MAX_MISSES = 16;

/** Lets a worker that has just run out of work watch for more before it sleeps, for as long as that pays. */
export class Spinner {
  /** Set by the worker when it takes a task. Without that there is no reason to expect another. */
  worked = false;
  #misses = 0;
  #skips = 0;

  /** @returns whether `found` came true in time */
  spin(allowed: () => boolean, found: () => boolean): boolean {
    if (!this.worked) return false;
    this.worked = false;
    if (this.#skips > 0) {
      this.#skips--;
      return false;
    }
    if (!allowed()) return false;
    for (const until = platform.now() + SPIN_MS; allowed() && platform.now() < until;) {
      for (let i = 0; i < 32; i++) {
        if (!found()) continue;
        this.#misses = 0;
        this.#skips = 0;
        return true;
      }
    }
    // After each miss in a row it sits out one more turn.
    this.#skips = this.#misses;
    this.#misses = Math.min(this.#misses + 1, MAX_MISSES);
    return false;
  }
}
