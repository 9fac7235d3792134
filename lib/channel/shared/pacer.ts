import { platform } from '../../platform.js';
import type { ChannelJob } from '../channel.js';
import type { Poller } from '../poller.js';
import type { Board } from './board.js';

// A flood is `WINDOW` tasks that average under `TINY_MS`, with more than `BACKLOG` waiting at some point. Tasks
// this short are limited by the pool's own thread, and more workers only take its core.
const WINDOW = 2048;
const TINY_MS = 0.0015;
const BACKLOG = 64;

const STALL_MS = 1;

/** Shares out the cores: says how many workers are worth waking, and whether either side may spin. */
export class Pacer {
  /** How many workers are worth waking for listed jobs. */
  enough = Infinity;
  readonly #cpus = platform.cpus();
  #flooded = false;
  #count = 0;
  #sum = 0;
  #backlogged = false;
  #watching = false;

  /**
   * @param runTime of all the jobs that have ended
   * @param onChecked called a moment after a worker was left asleep
   */
  constructor(
    private readonly board: Board<ChannelJob>,
    private readonly poller: Poller,
    private readonly runTime: { readonly count: number; readonly sum: number },
    private readonly onChecked: () => void,
  ) {}

  /** @param changing the threads that are starting or stopping, which take a core as well */
  update(demand: number, serving: number, changing: number): void {
    this.#reviewFlood(demand);
    this.enough = this.#flooded ? Math.max(1, this.#cpus - 1) : Infinity;
    const spareCore = Math.min(Math.max(demand, 1), serving, this.enough) + changing < this.#cpus;
    this.poller.patient = spareCore && demand > 0;
    this.board.allowSpin(spareCore);
  }

  #reviewFlood(backlog: number): void {
    const { count, sum } = this.runTime;
    if (backlog > BACKLOG) this.#backlogged = true;
    const tiny = sum - this.#sum < WINDOW * TINY_MS;
    if (tiny && count - this.#count < WINDOW) return;
    this.#flooded = this.#backlogged && sum - this.#sum < (count - this.#count) * TINY_MS;
    this.#count = count;
    this.#sum = sum;
    this.#backlogged = false;
  }

  /** Reveals the listed jobs, and wakes enough workers for them. */
  publish(): void {
    if (!this.board.publish(this.enough) || this.#watching) return;
    // A long task may be among the tiny ones, and nothing must wait behind it while a worker sleeps.
    this.#watching = true;
    const { count } = this.runTime;
    const check = (): void => {
      this.#watching = false;
      if (count === this.runTime.count) this.#flooded = false;
      this.onChecked();
    };
    platform.timer(check, STALL_MS, true);
  }
}
