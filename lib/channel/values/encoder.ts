import { platform } from '../../platform.js';
import { Tag, VIEWS } from './format.js';
import { coversBuffer, NodeBuffer, tagOf } from './kinds.js';
import { marks } from './marks.js';

/** Repeats are found by a linear search, which beats a Set up to here. Larger values go by the port. */
const MAX_OBJECTS = 128;
/** The most that a value writes before it next checks for room. */
const MAX_HEADER = 9;

/**
 * Writes common values straight into a buffer. It takes only what it can carry exactly as
 * `structuredClone` would, and declines everything else, which then goes by the port.
 */
export class Encoder {
  /** Where the last value ended. */
  position = 0;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #seen: unknown[] = [];
  #seenCount = 0;
  #limit = 0;
  #moving = false;

  constructor(buffer: ArrayBufferLike) {
    this.#bytes = new Uint8Array(buffer);
    this.#view = new DataView(buffer);
  }

  /**
   * @param moving whether buffers are to be moved, which only the port can do
   * @returns false if it declined
   */
  write(value: unknown, start: number, end: number, moving: boolean): boolean {
    this.#begin(start, end, moving);
    return this.#finish(this.#value(value));
  }

  /** Writes a target and then its arguments, as an array that needs none of an array's checks. */
  writeCall(target: string, args: unknown[], start: number, end: number, moving: boolean): boolean {
    this.#begin(start, end, moving);
    return this.#finish(this.#string(target) && this.#items(args));
  }

  #begin(start: number, end: number, moving: boolean): void {
    this.position = start;
    this.#limit = end - MAX_HEADER;
    this.#moving = moving;
    this.#forget();
  }

  #finish(written: boolean): boolean {
    // A getter may log, which writes a record in the middle of another. With no room left, the outer one
    // declines at its next check instead of running over the inner one.
    this.#limit = 0;
    this.#forget();
    return written;
  }

  #forget(): void {
    while (this.#seenCount > 0) this.#seen[--this.#seenCount] = undefined;
  }

  #value(value: unknown): boolean {
    if (this.position > this.#limit) return false;
    if (typeof value === 'number') {
      if ((value | 0) !== value || Object.is(value, -0)) return this.#float(Tag.Float, value);
      this.#bytes[this.position] = Tag.Int;
      this.#view.setInt32(this.position + 1, value, true);
      this.position += 5;
      return true;
    }
    if (typeof value === 'string') return this.#string(value);
    if (typeof value === 'boolean') return this.#tag(value ? Tag.True : Tag.False);
    if (value === undefined) return this.#tag(Tag.Undefined);
    if (value === null) return this.#tag(Tag.Null);
    return typeof value === 'object' && this.#object(value);
  }

  #tag(tag: Tag): true {
    this.#bytes[this.position++] = tag;
    return true;
  }

  #float(tag: Tag, value: number): true {
    this.#bytes[this.position] = tag;
    this.#view.setFloat64(this.position + 1, value, true);
    this.position += 9;
    return true;
  }

  /** Writes a tag and a count, if there is room for them and for `size` bytes more. */
  #counted(tag: number, count: number, size: number): boolean {
    if (this.position + size > this.#limit) return false;
    this.#bytes[this.position] = tag;
    this.#view.setUint16(this.position + 1, count, true);
    this.position += 3;
    return true;
  }

  #string(text: string): boolean {
    const { length } = text;
    if (!this.#counted(Tag.Latin1, length, length)) return false;
    const bytes = this.#bytes;
    const start = this.position;
    let bits = 0;
    for (let i = 0; i < length; i++) bits |= bytes[start + i] = text.charCodeAt(i);
    if (bits < 256) {
      this.position += length;
      return true;
    }
    if (start + 2 * length > this.#limit) return false;
    bytes[start - 3] = Tag.Utf16;
    for (let i = 0; i < length; i++) this.#view.setUint16(start + 2 * i, text.charCodeAt(i), true);
    this.position += 2 * length;
    return true;
  }

  #isNew(object: object): boolean {
    const seen = this.#seen;
    for (let i = 0; i < this.#seenCount; i++) if (seen[i] === object) return false;
    seen[this.#seenCount++] = object;
    return this.#seenCount < MAX_OBJECTS && !marks?.has(object);
  }

  #object(object: object): boolean {
    if (!this.#isNew(object) || platform.isProxy(object)) return false;
    const prototype: unknown = Object.getPrototypeOf(object);
    if (prototype === Object.prototype) return this.#fields(object as Record<string, unknown>);
    if (Array.isArray(object)) {
      // The count differs when the array has named fields; `#items` finds holes.
      const { length } = object;
      return (
        length < this.#limit - this.position && Object.values(object).length === length && this.#items(object)
      );
    }
    if (prototype === Date.prototype) return tagOf(object) === 'Date' && this.#float(Tag.Date, +object);
    return ArrayBuffer.isView(object) && this.#binary(object, prototype);
  }

  #items(items: unknown[]): boolean {
    const { length } = items;
    if (!this.#counted(Tag.Array, length, length)) return false;
    for (let i = 0; i < length; i++) {
      const item = items[i];
      if ((item === undefined && !(i in items)) || !this.#value(item)) return false;
    }
    return true;
  }

  #fields(object: Record<string, unknown>): boolean {
    const keys = Object.keys(object);
    if (!this.#counted(Tag.Object, keys.length, keys.length)) return false;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (key === '__proto__' || !this.#string(key) || !this.#value(object[key])) return false;
    }
    return true;
  }

  #binary(view: ArrayBufferView, prototype: unknown): boolean {
    const { buffer, byteOffset, byteLength } = view;
    const isBuffer = prototype === NodeBuffer?.prototype;
    const kind = isBuffer ? VIEWS.length : VIEWS.findIndex(type => type.prototype === prototype);
    // An empty view may be a detached one, which must fail.
    if (kind < 0 || byteLength === 0 || tagOf(buffer) !== 'ArrayBuffer') return false;
    if ((buffer as { resizable?: boolean }).resizable) return false;
    if (coversBuffer(view) ? this.#moving || !this.#isNew(buffer) : !isBuffer) return false;
    this.#tag(Tag.View);
    if (!this.#counted(kind, byteLength, byteLength)) return false;
    this.#bytes.set(new Uint8Array(buffer, byteOffset, byteLength), this.position);
    this.position += byteLength;
    return true;
  }
}
