/** Work that has begun and that nobody awaits yet, for a close that must not end before it. */
export class UnderWay {
  readonly #endings = new Set<Promise<void>>();

  add(work: Promise<unknown>): void {
    const forget = (): void => {
      this.#endings.delete(ending);
    };
    const ending = work.then(forget, forget);
    this.#endings.add(ending);
  }

  /** Resolves once all that has been added so far has ended, well or badly. */
  ended(): Promise<unknown> {
    return Promise.all(this.#endings);
  }
}
