/** A linear search beats a Map up to here. */
const FEW = 24;
/** V8 refuses a Map with more than twice this. */
const MAX_ENTRIES = 1 << 23;

/** The objects of a value that have been written, with their offsets. */
export class Seen {
  readonly #objects = new Array<object | undefined>(FEW).fill(undefined);
  readonly #offsets = new Array<number>(FEW).fill(0);
  #count = 0;
  #map: Map<object | undefined, number> | undefined;
  #full: Map<object | undefined, number>[] | undefined;

  /** @returns the offset at which `object` was written before, or else -1, having noted this one */
  note(object: object, offset: number): number {
    let map = this.#map;
    if (!map) {
      const objects = this.#objects;
      for (let i = 0; i < this.#count; i++) if (objects[i] === object) return this.#offsets[i];
      if (this.#count < FEW) {
        this.#offsets[this.#count] = offset;
        objects[this.#count++] = object;
        return -1;
      }
      map = this.#map = new Map();
      for (let i = 0; i < FEW; i++) map.set(objects[i], this.#offsets[i]);
    }
    const known = map.get(object) ?? (this.#full && this.#inFull(object));
    if (known !== undefined) return known;
    if (map.set(object, offset).size === MAX_ENTRIES) {
      (this.#full ??= []).push(map);
      this.#map = new Map();
    }
    return -1;
  }

  #inFull(object: object): number | undefined {
    return this.#full!.find(full => full.has(object))?.get(object);
  }

  clear(): void {
    while (this.#count > 0) this.#objects[--this.#count] = undefined;
    this.#map = this.#full = undefined;
  }
}
