import { Fifo } from '../fifo.js';

export interface InputReader {
  /** The reason to throw into the loop, once the job is cancelled. */
  cancellation(): Error | undefined;
  /** The loop has found nothing to read. */
  startedWaiting(): void;
}

/** An Observable argument, as the task sees it. */
export class InputStream implements AsyncIterable<unknown> {
  readonly #values = new Fifo<unknown>();
  readonly #reader: InputReader;
  #end: { failed: boolean; error?: unknown } | undefined;
  #waiting: (() => void)[] = [];

  constructor(reader: InputReader) {
    this.#reader = reader;
  }

  get isAwaited(): boolean {
    return this.#waiting.length > 0;
  }

  push(value: unknown): void {
    if (!this.#end) this.#values.push(value);
    this.wake();
  }

  end(failed: boolean, error?: unknown): void {
    this.#end ??= { failed, error };
    this.wake();
  }

  wake(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<unknown, void> {
    for (;;) {
      const reason = this.#reader.cancellation();
      if (reason) throw reason;
      if (this.#values.size > 0) yield this.#values.shift();
      else if (!this.#end) {
        this.#reader.startedWaiting();
        await new Promise<void>(wake => this.#waiting.push(wake));
      } else if (this.#end.failed) throw this.#end.error;
      else return;
    }
  }
}
