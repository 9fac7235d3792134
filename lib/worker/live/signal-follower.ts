import type { LiveMessage } from '../../channel/protocol.js';
import { soon } from '../../platform.js';
import { tryOpenParcel, Unreadable } from '../../values/parcel.js';
import { revive } from '../../values/thrown.js';
import type { Inlet, LiveEnd } from './inlet.js';

/** An `AbortSignal`, as its task sees it. It fires on a cancellation too, as it can then be followed no longer. */
export class SignalFollower implements LiveEnd {
  readonly isAwaited = false;
  readonly #controller = new AbortController();
  readonly argument: AbortSignal = this.#controller.signal;

  /** @param reason a `Thrown`, if it is aborted already */
  constructor(
    private readonly inlet: Inlet,
    reason: unknown,
  ) {
    if (reason) this.#controller.abort(revive(reason));
  }

  hear({ parcel }: LiveMessage): void {
    const reason = tryOpenParcel(parcel);
    soon(() => this.#controller.abort(reason instanceof Unreadable ? undefined : revive(reason)));
  }

  interrupt(): void {
    const reason = this.inlet.cancellation();
    if (reason) this.#controller.abort(reason);
  }
}
