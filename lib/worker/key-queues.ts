import { Fifo } from '../scheduling/fifo.js';

/** Keeps an actor's calls with one key from overlapping, and begins them in the order that they came. */
export class KeyQueues {
  /** For each key that a call holds, what starts each of those that wait for it. */
  readonly #waiting = new Map<string | number, Fifo<() => void>>();

  /** @returns true if the key was free. If not, `begin` is called when its turn comes. */
  take(key: string | number, begin: () => void): boolean {
    const queue = this.#waiting.get(key);
    if (queue) queue.push(begin);
    else this.#waiting.set(key, new Fifo());
    return !queue;
  }

  release(key: string | number): void {
    const queue = this.#waiting.get(key)!;
    if (queue.size > 0) queue.shift()();
    else this.#waiting.delete(key);
  }
}
