import type { JobEndpoint } from '../transport/protocol/endpoint.js';
import { Turns } from './turns.js';

type Step = IteratorResult<unknown>;

export interface IterationOwner {
  isCancelled(): boolean;
  /** Calls back in the task's asynchronous context. */
  resume(step: () => void): void;
  /** Calls the task's code for the first time. */
  begin(run: () => unknown): unknown;
  emit(value: unknown): void;
  /** @param value what the iterator returned, unless it was cut short */
  done(value?: unknown): void;
  failed(error: unknown): void;
}

/** Reads an iterator that a task returned, as fast as its subscriber's credit allows. */
export class Iteration {
  readonly #turns: Turns;
  #begun = false;
  #waitsForCredit = false;
  #waitsForValue = false;
  #cutShort = false;

  constructor(
    private readonly iterator: Iterator<unknown> | AsyncIterator<unknown>,
    private readonly async: boolean,
    private readonly endpoint: JobEndpoint,
    private readonly owner: IterationOwner,
  ) {
    this.#turns = new Turns(endpoint);
  }

  /** Call when credit or a cancellation may have come. */
  wake(): void {
    // The value may never come, and an iterator over events ends only when it is told to.
    if (this.#waitsForValue && this.owner.isCancelled()) return this.#return();
    if (!this.#waitsForCredit) return;
    const mayGoOn = this.endpoint.hasCredit() || this.owner.isCancelled();
    if (!mayGoOn) return;
    this.#waitsForCredit = false;
    if (this.#turns.step()) this.read();
    else this.#turns.take(this.#resume);
  }

  readonly #resume = (): void => this.owner.resume(this.read);

  readonly read = (): void => {
    const { iterator, owner } = this;
    try {
      while (!owner.isCancelled()) {
        // A generator's body begins only now.
        const next = this.#begun ? iterator.next() : owner.begin(() => iterator.next());
        this.#begun = true;
        this.#waitsForValue = this.async;
        if (this.async) {
          Promise.resolve(next as Step).then(this.#takeAndRead, this.#fail);
          return;
        }
        if (!this.#take(next as Step)) return;
      }
      this.#return();
    } catch (error) {
      this.#fail(error);
    }
  };

  #return(): void {
    if (this.#cutShort) return;
    this.#cutShort = true;
    new Promise(resolve => resolve(this.iterator.return?.())).then(() => this.owner.done(), this.#fail);
  }

  readonly #fail = (error: unknown): void => this.owner.failed(error);

  readonly #takeAndRead = (step: Step): void => {
    this.#waitsForValue = false;
    try {
      if (this.#cutShort) this.endpoint.discard?.(step.value);
      else if (this.#take(step)) this.read();
    } catch (error) {
      this.#fail(error);
    }
  };

  /** @returns whether to read on at once */
  #take(step: Step): boolean {
    const { endpoint, owner } = this;
    if (step.done) {
      owner.done(step.value);
      return false;
    }
    owner.emit(step.value);
    // A short block is the cheap way to wait for a subscriber that is just behind. A longer block would starve
    // this thread's timers.
    if (!endpoint.hasCredit()) endpoint.awaitCredit(1, () => owner.isCancelled());
    if (!endpoint.hasCredit() && !owner.isCancelled()) this.#waitsForCredit = true;
    else if (this.#turns.step()) return true;
    else this.#turns.take(this.#resume);
    return false;
  }
}
