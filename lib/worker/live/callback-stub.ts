import { platform } from '../../platform/platform.js';
import type { LiveMessage } from '../../transport/protocol/live.js';
import { tryOpenParcel, Unreadable } from '../../values/parcel.js';
import { revive } from '../../values/thrown.js';
import type { ArgumentLink, LiveEnd } from './live-end.js';

interface Pending {
  promise: Promise<unknown>;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

let warned = false;

/** A call made after the task has ended is seldom awaited, so nothing else would show that the call went nowhere. */
function warnOfLateCall(): void {
  if (!warned)
    console.warn(
      'rxthreads: a callback was called after the task that was given it had ended, and did nothing. To keep one, have the task return an Observable, or a promise that stays pending. What a setup began must be stopped by its teardown.',
    );
  warned = true;
}

/** A `callback`, as its task sees it. */
export class CallbackStub implements LiveEnd {
  readonly #pending = new Map<number, Pending>();
  #calls = 0;
  #checkPlanned = false;

  constructor(private readonly link: ArgumentLink) {}

  get isAwaited(): boolean {
    return this.#pending.size > 0;
  }

  readonly argument = (...args: unknown[]): Promise<unknown> => {
    const { link } = this;
    this.#calls++;
    const call = this.#calls;
    if (link.ended() && !link.cancellation()) warnOfLateCall();
    const pending = {} as Pending;
    pending.promise = new Promise((resolve, reject) => Object.assign(pending, { resolve, reject }));
    this.#pending.set(call, pending);
    try {
      if (!link.cancellation()) link.report('call', call, ...args);
    } catch (error) {
      link.fault('callback', error, args);
    }
    if (link.ended() || link.cancellation()) this.interrupt();
    else this.#awaitAnswer();
    return pending.promise;
  };

  #awaitAnswer(): void {
    this.link.startedWaiting();
    if (this.#checkPlanned) return;
    this.#checkPlanned = true;
    platform.defer(() => {
      this.#checkPlanned = false;
      const { size } = this.#pending;
      if (size > 0) this.link.expect(() => this.#pending.size < size);
    });
  }

  hear({ event, parcel, detail: call }: LiveMessage): void {
    const value = tryOpenParcel(parcel);
    if (value instanceof Unreadable) return this.link.fault('callback', value.error);
    const pending = this.#pending.get(call);
    this.#pending.delete(call);
    if (event === 'resolve') pending?.resolve(value);
    else pending?.reject(revive(value));
  }

  interrupt(): void {
    if (this.#pending.size === 0) return;
    const reason =
      this.link.cancellation() ??
      new DOMException('The task that was given this callback has ended.', 'AbortError');
    // A call need not be awaited. Its rejection, even through a wrapper, must not crash the thread under the next task.
    platform.ignoreRejections(reason);
    for (const { promise, reject } of this.#pending.values()) {
      promise.catch(() => {});
      reject(reason);
    }
    this.#pending.clear();
  }
}
