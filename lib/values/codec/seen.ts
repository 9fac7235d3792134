/** V8 searches an array several entries at a time, which beats a Set up to here. */
const FEW = 256;
/** V8 refuses a Set or a Map with more than twice this. */
const MAX_ENTRIES = 1 << 23;

/**
 * The objects of a value that have been written, with their offsets. Most values repeat nothing, which a Set shows
 * with half the work of a Map. So a Map is made only once there is a repeat to look up.
 */
export class Seen {
  #offsets = new Int32Array(FEW);
  #few: object[] | undefined;
  #set: Set<object> | undefined;
  #maps: Map<object, number>[] | undefined;

  /** @returns the offset at which `object` was written before, or else -1, having noted this one */
  note(object: object, offset: number): number {
    if (this.#set) return this.#noteInSet(this.#set, object, offset);
    if (this.#maps) return this.#noteInMaps(this.#maps, object, offset);
    this.#few ??= [];
    const few = this.#few;
    const index = few.indexOf(object);
    if (index >= 0) return this.#offsets[index];
    this.#offsets[few.length] = offset;
    few.push(object);
    if (few.length === FEW) this.#set = new Set(few);
    return -1;
  }

  has(object: object): boolean {
    if (this.#set) return this.#set.has(object);
    if (this.#maps) return this.#maps.some(map => map.has(object));
    return this.#few?.includes(object) ?? false;
  }

  #noteInSet(set: Set<object>, object: object, offset: number): number {
    const { size } = set;
    if (size < MAX_ENTRIES && set.add(object).size > size) {
      if (size === this.#offsets.length) {
        const offsets = this.#offsets;
        this.#offsets = new Int32Array(size * 4);
        this.#offsets.set(offsets);
      }
      this.#offsets[size] = offset;
      return -1;
    }
    const map = new Map<object, number>();
    for (const known of set) map.set(known, this.#offsets[map.size]);
    this.#set = undefined;
    this.#maps = [map];
    return this.#noteInMaps(this.#maps, object, offset);
  }

  #noteInMaps(maps: Map<object, number>[], object: object, offset: number): number {
    for (let i = 0; i < maps.length; i++) {
      const known = maps[i].get(object);
      if (known !== undefined) return known;
    }
    if (maps[0].size === MAX_ENTRIES) maps.unshift(new Map());
    maps[0].set(object, offset);
    return -1;
  }

  clear(): void {
    if (!this.#few) return;
    this.#few = undefined;
    this.#set = undefined;
    this.#maps = undefined;
    if (this.#offsets.length > FEW) this.#offsets = new Int32Array(FEW);
  }
}
