import type { LiveMessage } from '../../transport/protocol/live.js';
import { soon } from '../../platform/timers.js';
import { tryOpenParcel, Unreadable } from '../../values/parcel.js';
import { revive } from '../../values/thrown.js';
import type { ArgumentLink, LiveEnd } from './live-end.js';

/**
 * An `AbortSignal`, as its task sees it. A cancel fires the signal too, as the original can then no longer be
 * followed.
 */
export class SignalFollower implements LiveEnd {
  readonly isAwaited = false;
  readonly #controller = new AbortController();
  readonly argument: AbortSignal = this.#controller.signal;

  /** @param reason a `Thrown`, if the original signal is aborted already */
  constructor(
    private readonly link: ArgumentLink,
    reason: unknown,
  ) {
    if (reason) this.#controller.abort(revive(reason));
  }

  hear({ parcel }: LiveMessage): void {
    const thrown = tryOpenParcel(parcel);
    const reason = thrown instanceof Unreadable ? undefined : revive(thrown);
    soon(() => this.#controller.abort(reason));
  }

  interrupt(): void {
    const reason = this.link.cancellation();
    if (reason) this.#controller.abort(reason);
  }
}
