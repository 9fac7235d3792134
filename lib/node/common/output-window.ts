/** How much of a script's output may be on its way, or in a full stream, before the script waits. */
const WINDOW = 1 << 18;

/** What a message costs beyond its text, so that a flood of short lines is bounded too. */
const OVERHEAD = 64;

const weigh = (data: string | Uint8Array): number => Math.min(data.length + OVERHEAD, WINDOW);

/** Holds a script back while its output is not being taken. Each side makes one over the same memory. */
export class OutputWindow {
  /** One word: the weight that is outstanding. The script adds to it, and its parent subtracts. */
  readonly #used: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(4)) {
    this.#used = new Int32Array(memory);
  }

  /** Blocks until there is room. */
  take(data: string | Uint8Array): void {
    let used = Atomics.load(this.#used, 0);
    while (used >= WINDOW) {
      Atomics.wait(this.#used, 0, used);
      used = Atomics.load(this.#used, 0);
    }
    Atomics.add(this.#used, 0, weigh(data));
  }

  giveBack(data: string | Uint8Array): void {
    Atomics.sub(this.#used, 0, weigh(data));
    Atomics.notify(this.#used, 0);
  }
}
