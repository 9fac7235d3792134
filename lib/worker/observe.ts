import type { Subscribable } from '../values/kinds.js';

type Teardown = { unsubscribe(): void; add?(teardown: () => void): void } | (() => void) | undefined;

/**
 * Subscribes to an Observable that a task returned.
 *
 * The observer has the shape of an RxJS Subscriber, so RxJS uses it as it is. That lets `unsubscribe` stop
 * even a source that emits for ever inside `subscribe`, without this thread loading RxJS.
 */
export class Observer {
  closed = false;
  /** The source's error, or else the first that a teardown threw. */
  failure: { error: unknown } | undefined;
  readonly #teardowns = new Set<Teardown>();

  constructor(
    readonly next: (value: unknown) => void,
    readonly error: (error: unknown) => void,
    readonly complete: () => void,
  ) {}

  observe(source: Subscribable): void {
    this.add(source.subscribe(this));
  }

  /** Libraries that follow the TC39 proposal hand over the subscription here, before the first value. */
  start(subscription: Teardown): void {
    this.add(subscription);
  }

  add(teardown: Teardown): void {
    if (teardown === this) return;
    this.#teardowns.add(teardown);
    // RxJS adds the subscriber of each inner stream here, and takes it out only of its own Subscriptions.
    if (typeof teardown === 'object') teardown?.add?.(() => this.remove(teardown));
    if (this.closed) this.unsubscribe();
  }

  remove(teardown: Teardown): void {
    this.#teardowns.delete(teardown);
  }

  unsubscribe(): void {
    this.closed = true;
    for (const teardown of this.#teardowns) {
      this.remove(teardown);
      try {
        if (typeof teardown === 'function') teardown();
        else teardown?.unsubscribe();
      } catch (error) {
        // If it were rethrown, the error would skip the other teardowns, and reach a producer that may swallow it.
        this.failure ??= { error };
      }
    }
  }
}
