/** A place in a ring, which a call can leave from anywhere. A key's own place is both before the first and after the last. */
class Place {
  before: Place = this;
  after: Place = this;

  constructor(readonly begin?: () => void) {}

  leave(): void {
    this.before.after = this.after;
    this.after.before = this.before;
  }
}

/** Keeps an actor's calls with one key from overlapping, and begins them in the order that they came. */
export class KeyQueues {
  /** For each key that a call holds, the ring of the calls that wait for it. */
  readonly #rings = new Map<string | number, Place>();

  /**
   * @param begin is called at the call's turn, if the call had to wait and has not left its place
   * @returns the call's place in the queue, or nothing if the key was free
   */
  take(key: string | number, begin: () => void): { leave(): void } | undefined {
    const ring = this.#rings.get(key);
    if (!ring) {
      this.#rings.set(key, new Place());
      return undefined;
    }
    const place = new Place(begin);
    place.before = ring.before;
    place.after = ring;
    ring.before.after = place;
    ring.before = place;
    return place;
  }

  release(key: string | number): void {
    const first = this.#rings.get(key)!.after;
    first.leave();
    if (first.begin) first.begin();
    else this.#rings.delete(key);
  }
}
