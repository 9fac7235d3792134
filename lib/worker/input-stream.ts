import { Fifo } from '../fifo.js';

/** An Observable argument, as the task sees it. */
export class InputStream implements AsyncIterable<unknown> {
  readonly #values = new Fifo<unknown>();
  #end: { failed: boolean; error?: unknown } | undefined;
  #waiting: (() => void)[] = [];

  push(value: unknown): void {
    if (!this.#end) this.#values.push(value);
    this.#wake();
  }

  end(failed: boolean, error?: unknown): void {
    this.#end ??= { failed, error };
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<unknown, void> {
    for (;;) {
      if (this.#values.size > 0) yield this.#values.shift();
      else if (!this.#end) await new Promise<void>(wake => this.#waiting.push(wake));
      else if (this.#end.failed) throw this.#end.error;
      else return;
    }
  }
}
