import { platform } from '../platform/platform.js';

/** The promises of `ready()` and `close()`, and whether the pool keeps the process alive. */
export class Lifetime {
  readonly #keepAlive = platform.keepAlive();
  #alive = false;
  #held = 0;
  readonly #awaitingReady: ((error?: Error) => void)[] = [];
  #closed: Promise<void> | undefined;
  #resolveClosed: (() => void) | undefined;
  #clearDeadlines: (() => void)[] = [];

  get readyAwaited(): boolean {
    return this.#awaitingReady.length > 0;
  }

  /** @param hasJobs whether a subscriber is waiting */
  updateAlive(hasJobs: boolean): void {
    const needed = hasJobs || this.#held > 0 || this.readyAwaited || this.#resolveClosed !== undefined;
    if (needed === this.#alive) return;
    this.#alive = needed;
    this.#keepAlive(needed);
  }

  /** Counts as a reason to stay alive until `promise` resolves. */
  async during(promise: Promise<unknown>): Promise<void> {
    this.#held++;
    await promise;
    this.#held--;
  }

  whenReady(): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#awaitingReady.push(error => (error ? reject(error) : resolve())),
    );
  }

  settleReady(error?: Error): void {
    for (const settle of this.#awaitingReady.splice(0)) settle(error);
  }

  /** @param clearDeadline called once it has closed */
  whenClosed(clearDeadline?: () => void): Promise<void> {
    if (clearDeadline) this.#clearDeadlines.push(clearDeadline);
    this.#closed ??= new Promise(resolve => {
      this.#resolveClosed = resolve;
    });
    return this.#closed;
  }

  settleClosed(): void {
    for (const clear of this.#clearDeadlines.splice(0)) clear();
    this.#resolveClosed?.();
    this.#resolveClosed = undefined;
  }
}
