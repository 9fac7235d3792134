// Each copy of the threads package adds one handler for uncaught errors and one for rejections. They keep the thread
// alive, and only report to the master, so a task would hang. Nothing tells them from a user's, so they are counted.
import { watchForRepeats } from '../common/repeats.js';

const emitter: NodeJS.EventEmitter = process;

/** For each event, how to have Node meet the same failure again. */
const REPEATS: Record<string, (error: unknown) => void> = {
  uncaughtException(error) {
    process.nextTick(() => {
      throw error;
    });
  },
  unhandledRejection(reason) {
    void Promise.reject(reason);
  },
};

export const hasErrorHandlers = (): boolean =>
  Object.keys(REPEATS).every(event => emitter.listenerCount(event) > 0);

/** Leaves to Node, as in any other thread, a failure that has no handler but the package's. */
export class UncaughtErrors {
  /** How many copies of the package are known to be loaded. */
  #copies = 1;
  #failures = 0;
  #reports = 0;
  #latest: { event: string; error: unknown; handlers: number } | undefined;

  constructor() {
    for (const event of Object.keys(REPEATS)) {
      const isRepeat = watchForRepeats();
      // It runs first, so that a handler which was added by `once` is still there to be counted.
      emitter.prependListener(event, (error: unknown) => {
        this.#failures++;
        // By a repeat, a handler that was added by `once` has gone.
        if (isRepeat(error)) return;
        this.#latest = { event, error, handlers: emitter.listenerCount(event) - 1 };
        this.#repeatIfUnhandled();
      });
    }
  }

  noteCopies(count: number): void {
    this.#copies = Math.max(this.#copies, count);
  }

  /** Each copy reports a failure once, which reveals the further copies that a bundle hides. */
  countReport(): void {
    if (this.#failures === 0) return;
    this.#reports++;
    this.noteCopies(Math.floor(this.#reports / this.#failures));
    this.#repeatIfUnhandled();
  }

  #repeatIfUnhandled(): void {
    if (!this.#latest || this.#latest.handlers > this.#copies) return;
    const { event, error } = this.#latest;
    this.#latest = undefined;
    emitter.removeAllListeners(event);
    REPEATS[event](error);
  }
}
