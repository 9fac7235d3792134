import { platform } from '../platform.js';
import type { Histogram } from './histogram.js';

/** A flood is `window` tasks that average under `tinyMs`, with more than `backlog` waiting at some point. */
interface Flood {
  window: number;
  tinyMs: number;
  backlog: number;
}

// Tasks this short are limited by the pool's own thread, and more workers only take its core.
export const IN_SHARED_MEMORY: Flood = { window: 2048, tinyMs: 0.0015, backlog: 64 };
export const BY_MESSAGE: Flood = { window: 64, tinyMs: 0.025, backlog: 0 };

const STALL_MS = 1;

/** Recognises a flood of tiny tasks, during which it pays to let some threads sleep, or to send batches. */
export class Pace {
  flooded = false;
  #count = 0;
  #sum = 0;
  #backlogged = false;
  #watching = false;

  /** @param onChecked called a moment after `watch`. If no task has finished by then, the flood is over. */
  constructor(
    private readonly flood: Flood,
    private readonly runTime: Histogram,
    private readonly onChecked: () => void,
  ) {}

  update(backlog: number): void {
    const { window, tinyMs } = this.flood;
    const { count, sum } = this.runTime;
    if (backlog > this.flood.backlog) this.#backlogged = true;
    const tiny = sum - this.#sum < window * tinyMs;
    if (tiny && count - this.#count < window) return;
    this.flooded = this.#backlogged && sum - this.#sum < (count - this.#count) * tinyMs;
    this.#count = count;
    this.#sum = sum;
    this.#backlogged = false;
  }

  /** Call on leaving a thread asleep. A long task may be among the tiny ones, and nothing must wait behind it. */
  watch(): void {
    if (this.#watching) return;
    this.#watching = true;
    const { count } = this.runTime;
    const check = (): void => {
      this.#watching = false;
      if (count === this.runTime.count) this.flooded = false;
      this.onChecked();
    };
    platform.timer(check, STALL_MS, true);
  }
}
