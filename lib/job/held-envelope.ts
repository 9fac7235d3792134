// What a job keeps of its envelope from its subscription until it ends, so that its task gets what it was given.
import type { Translator } from '../lifecycle/host.js';
import { seal, type Envelope } from '../transport/protocol/jobs.js';
import { Clone, copyValue, type CopyRoute } from '../values/copy.js';
import { Fingerprint } from '../values/fingerprint.js';
import { state } from '../values/marks.js';
import type { Copy } from '../values/parcel.js';
import { Survey } from '../values/survey.js';

/** Once the jobs of one pool hold this much in copies, further large envelopes are not copied. */
export const BUDGET_MB = 256;
/** An envelope of this size takes little more than its job does, so it is always copied. */
const SMALL_BYTES = 2048;

/** The bytes of the copies that one owner's jobs hold. */
export interface CopyBudget {
  used: number;
}

export interface HeldEnvelope {
  /** See `Copy`. */
  readonly givesAway: boolean;
  /** Whether it is above `SMALL_BYTES`. */
  readonly isLarge: boolean;
  /** Gives what is to be sent, or throws why nothing can be. */
  ready(): Copy;
  /** What `ready` gave has been sent, or is not to be sent for now. `ready` may be called again. */
  unready?(): void;
  free(): void;
}

export class ChangedError extends Error {}

class Copied implements HeldEnvelope {
  readonly #counted: number;
  #copy: Copy;

  constructor(
    envelope: Envelope,
    route: CopyRoute,
    private readonly budget: CopyBudget,
  ) {
    this.#copy = copyValue(seal(envelope), !envelope.carried, route);
    this.#counted = this.#copy.size > SMALL_BYTES ? this.#copy.size : 0;
    budget.used += this.#counted;
  }

  get givesAway(): boolean {
    return this.#copy.givesAway;
  }

  get isLarge(): boolean {
    return this.#counted > 0;
  }

  ready(): Copy {
    if (this.#copy instanceof Clone) this.#copy = this.#copy.encodeIfNowPossible() ?? this.#copy;
    return this.#copy;
  }

  free(): void {
    this.budget.used -= this.#counted;
    this.#copy.free();
  }
}

/** The user's own values, which many jobs may share. They are copied when their turn comes, if they are as they were. */
class Uncopied implements HeldEnvelope {
  readonly #moves: Set<object> | undefined;
  readonly #fingerprint: Fingerprint;
  #copied: Copied | undefined;
  #isFreed = false;

  constructor(
    private readonly envelope: Envelope,
    private readonly route: CopyRoute,
    private readonly budget: CopyBudget,
  ) {
    const mayMove = state.marks !== undefined || route.moveBuffers;
    this.#moves = mayMove ? new Survey(seal(envelope), route).moves : undefined;
    this.#fingerprint = new Fingerprint(seal(envelope), this.#moves);
  }

  get isLarge(): boolean {
    return this.#fingerprint.bytes > SMALL_BYTES;
  }

  get givesAway(): boolean {
    return Boolean(this.#moves?.size);
  }

  ready(): Copy {
    this.#copied ??= this.#copyUnchanged();
    const copy = this.#copied.ready();
    // A getter in the envelope may have ended the job, which then sends nothing.
    if (this.#isFreed) this.unready();
    return copy;
  }

  #copyUnchanged(): Copied {
    if (!new Fingerprint(seal(this.envelope), this.#moves).equals(this.#fingerprint))
      throw new ChangedError();
    return new Copied(this.envelope, this.route, this.budget);
  }

  /** Threads may take many jobs before the pool hears that any has ended, and their copies would pile up. */
  unready(): void {
    this.#copied?.free();
    this.#copied = undefined;
  }

  free(): void {
    this.#isFreed = true;
    this.unready();
  }
}

/** Throws if the envelope can't be sent. */
export function hold(envelope: Envelope, route: CopyRoute, budget: CopyBudget): HeldEnvelope {
  const uncopied = budget.used >= BUDGET_MB * 2 ** 20 ? new Uncopied(envelope, route, budget) : undefined;
  return uncopied?.isLarge ? uncopied : new Copied(envelope, route, budget);
}

/** Like `hold`, but a refusal waits until the envelope is wanted. */
function tryHold(envelope: () => Envelope, route: CopyRoute, budget: CopyBudget): HeldEnvelope {
  try {
    return hold(envelope(), route, budget);
  } catch (error) {
    const ready = (): never => {
      throw error;
    };
    return { givesAway: false, isLarge: false, ready, free() {} };
  }
}

/**
 * For a worker that has yet to load, whose file may or may not turn out to be one for the threads package. That
 * package's serializers need the user's own objects, so the envelope is held in both forms.
 */
export function holdInBothForms(
  envelope: Envelope,
  route: CopyRoute,
  budget: CopyBudget,
  likely: Translator,
  isNeeded: () => boolean,
): HeldEnvelope {
  const plain = tryHold(() => envelope, route, budget);
  const translated = tryHold(() => ({ ...envelope, args: likely.send(envelope.args) }), route, budget);
  return {
    givesAway: plain.givesAway || translated.givesAway,
    isLarge: plain.isLarge,
    ready: () => (isNeeded() ? translated : plain).ready(),
    unready: () => (isNeeded() ? translated : plain).unready?.(),
    free() {
      plain.free();
      translated.free();
    },
  };
}
