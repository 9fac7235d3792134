import type { Subscribable } from '../values/kinds.js';

type Teardown = { unsubscribe(): void; add?(teardown: () => void): void } | (() => void) | undefined;

/**
 * Subscribes to an Observable that a task returned.
 *
 * The observer has the shape of an RxJS Subscriber, so RxJS uses it as it is. That lets `unsubscribe` stop
 * even a source that emits for ever inside `subscribe`, without this thread loading RxJS.
 *
 * RxJS 6 instead calls an object that inherits from the observer, and on which it has put its own `unsubscribe`.
 */
export class Observer {
  closed = false;
  /** The source's error, or else the first that a teardown threw. */
  failure: { error: unknown } | undefined;
  readonly #teardowns = new Set<Teardown>();

  readonly next: (value: unknown) => void;

  constructor(
    onValue: (value: unknown) => void,
    readonly error: (error: unknown) => void,
    readonly complete: () => void,
  ) {
    const isClosed = (): boolean => this.closed;
    this.next = function (this: Partial<Observer> | undefined, value) {
      onValue(value);
      // This is the only way to stop a source of RxJS 6 that is still inside `subscribe`.
      if (isClosed()) this?.unsubscribe?.();
    };
  }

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

  /** It is bound, as an heir has no private fields. */
  readonly unsubscribe = (): void => {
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
  };
}
