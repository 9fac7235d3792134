import { platform } from './platform.js';

const SLICE_MS = 2;
const MAX_STRIDE = 32;

/**
 * Tells a loop when to give the event loop a turn. Reading the clock costs as much as a cheap step, so it is
 * read after 1, 2, 4… steps: a slow step is noticed at once, and quick ones share a reading.
 */
export class Slice {
  #end = 0;
  #stride = 1;
  #left = 1;

  /** @param maxStride 1 where a single step too many matters, as it may be the first slow one */
  constructor(private readonly maxStride = MAX_STRIDE) {}

  /** @returns the time now */
  begin(): number {
    const now = platform.now();
    this.#end = now + SLICE_MS;
    this.#stride = 1;
    this.#left = 1;
    return now;
  }

  /** Counts a step. False once the time is up. */
  step(): boolean {
    this.#left--;
    if (this.#left > 0) return true;
    if (platform.now() >= this.#end) return false;
    this.#stride = Math.min(this.#stride * 2, this.maxStride);
    this.#left = this.#stride;
    return true;
  }
}
