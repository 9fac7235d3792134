import { platform } from '../../platform.js';
import type { Histogram } from '../../pool/observe/histogram.js';

// A flood is `WINDOW` tasks that average under `TINY_MS`, with more than `BACKLOG` waiting at some point. Tasks
// this short are limited by the pool's own thread, and more workers only take its core.
const WINDOW = 2048;
const TINY_MS = 0.0015;
const BACKLOG = 64;
const STALL_MS = 1;

/** Recognises a flood of tiny tasks, during which it pays to let some threads sleep. */
export class Pace {
  flooded = false;
  #count = 0;
  #sum = 0;
  #backlogged = false;
  #watching = false;

  /** @param onChecked called a moment after `watch`. If no task has finished by then, the flood is over. */
  constructor(
    private readonly runTime: Histogram,
    private readonly onChecked: () => void,
  ) {}

  update(backlog: number): void {
    const { count, sum } = this.runTime;
    if (backlog > BACKLOG) this.#backlogged = true;
    const tiny = sum - this.#sum < WINDOW * TINY_MS;
    if (tiny && count - this.#count < WINDOW) return;
    this.flooded = this.#backlogged && sum - this.#sum < (count - this.#count) * TINY_MS;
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
