import type { JobEndpoint } from '../transport/protocol/endpoint.js';
import { Flag } from '../transport/protocol/jobs.js';
import { copyValue } from '../values/copy.js';
import type { Copy } from '../values/parcel.js';
import type { Check } from '../values/thrown.js';

/** A result as it was when its task ended, for a reply that has to wait. Other code may change the original meanwhile. */
export class CopiedResult {
  /** Absent if the result can't be sent, for the reason in `#error`. */
  #copy: Copy | undefined;
  readonly #error: unknown;
  readonly #releaseReferences: (() => void) | undefined;

  constructor(endpoint: JobEndpoint, value: unknown, flags: number, check: Check | undefined) {
    const route = { copies: endpoint.copies, moveBuffers: (flags & Flag.AutoTransfer) !== 0, check };
    const copy = (): void => {
      this.#copy = copyValue(value, false, route);
    };
    try {
      if (endpoint.keepReferences) this.#releaseReferences = endpoint.keepReferences(value, copy);
      else copy();
    } catch (error) {
      this.#error = error;
    }
  }

  /** Throws if the result can't be sent. */
  send(post: (copy: Copy) => void): void {
    try {
      if (!this.#copy) throw this.#error;
      post(this.#copy);
    } catch (error) {
      this.discard();
      throw error;
    }
    this.#copy.free();
  }

  /** For a result that will never be sent. */
  discard(): void {
    this.#copy?.free();
    this.#releaseReferences?.();
  }
}
