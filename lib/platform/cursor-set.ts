/** A Set whose searches go on from where the last one ended. From the start, each would pass all that was ever deleted. */
export class CursorSet<T> extends Set<T> {
  #cursor: Iterator<T, undefined> | undefined;
  #current: T | undefined;

  /** The first thing that `pick` gives for a member. It may delete that member. */
  search<Found>(pick: (member: T) => Found | undefined): Found | undefined {
    for (let left = this.size; left > 0; left--) {
      if (!this.has(this.#current!)) this.#current = this.#cursor?.next().value ?? this.#restart();
      const found = pick(this.#current!);
      if (found) return found;
      this.#current = undefined;
    }
    return undefined;
  }

  /** @returns the first member */
  #restart(): T | undefined {
    this.#cursor = this.values();
    return this.#cursor.next().value;
  }
}
