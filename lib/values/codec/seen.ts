/** V8 refuses a Map with more than twice this. */
const MAX_ENTRIES = 1 << 23;

/** The objects of one value that have been written, and where. */
export class Seen {
  /** The newest first. Only a huge value needs more than one. */
  #maps: Map<object, number>[] = [];

  /** @returns the offset at which `object` was written before, or else -1, having noted this one */
  note(object: object, offset: number): number {
    const maps = this.#maps;
    for (const map of maps) {
      const known = map.get(object);
      if (known !== undefined) return known;
    }
    if (maps.length === 0 || maps[0].size === MAX_ENTRIES) maps.unshift(new Map());
    maps[0].set(object, offset);
    return -1;
  }

  has(object: object): boolean {
    return this.#maps.some(map => map.has(object));
  }

  clear(): void {
    if (this.#maps.length > 0) this.#maps = [];
  }
}
