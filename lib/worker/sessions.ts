import { UnderWay } from './under-way.js';

/**
 * The sessions that reach an actor without its owner: those of other tabs, and those on ports on which it has exposed
 * itself. They may hold references, so they end before the actor is disposed.
 */
export class Sessions {
  /** For each open session, the function that ends it. */
  readonly #open = new Set<() => void>();
  readonly #cleaningUp = new UnderWay();
  #closed = false;

  /** @returns false if the actor is closing, and takes no more sessions */
  add(end: () => void): boolean {
    if (!this.#closed) this.#open.add(end);
    return !this.#closed;
  }

  remove(end: () => void, cleanUp: Promise<unknown>): void {
    this.#open.delete(end);
    this.#cleaningUp.add(cleanUp);
  }

  /** Resolves once every session has cleaned up, including sessions that ended earlier. */
  close(): Promise<unknown> {
    this.#closed = true;
    for (const end of [...this.#open]) end();
    return this.#cleaningUp.ended();
  }
}
