// Tells whether a value has changed, without keeping a copy of it. It follows what a copy would follow.
import { platform } from '../platform/platform.js';
import { countHoles } from './arrays.js';
import { baseOf, collectionType, HOST, intrinsic, isArrayBuffer, isOrdinary, isUrl } from './classes.js';
import { childrenOf } from './graph.js';
import { isError } from './kinds.js';
import { registered } from './marks.js';
import { partsOf } from './views.js';

/** Sets each kind of value apart from the others. */
const enum Mark {
  Number = 1,
  Text,
  Primitive,
  Object,
  Bytes,
  Identity,
}

/** From this length on, an array is not copied to be read. */
const LONG_ARRAY = 64;
const BOXED = /^(Date|Number|String|Boolean|BigInt)$/;

const float = /* @__PURE__ */ new Float64Array(1);
const floatWords = /* @__PURE__ */ new Int32Array(float.buffer);

/** Numbers for the objects that are known by identity alone, such as shared memory, a `Blob`, or what is to be moved. */
const identities = /* @__PURE__ */ new WeakMap<object, number>();
let lastIdentity = 0;

function hasOnlyNumbers(array: unknown[]): array is number[] {
  // V8 would turn the caller's array of floats into one of boxes to suit `array[i]`.
  for (let i = 0; i < array.length; i++) if (typeof array.at(i) !== 'number') return false;
  return true;
}

/** A hash of 64 bits. It guards against mistakes, and not against someone who seeks a collision. */
export class Fingerprint {
  /** How much it has read, which is about what a copy would take. */
  bytes = 0;
  #low = 0;
  #high = 0;

  /** @param moves what has been given away, and so may change */
  constructor(value: unknown, moves?: ReadonlySet<object>) {
    const numbers = new Map<object, number>();
    this.#value(value, numbers);
    // A Map's iterator reaches what is added on the way, so no depth is too great.
    for (const object of numbers.keys()) {
      const children = this.#object(object, moves);
      this.#word(children.length);
      for (let i = 0; i < children.length; i++) this.#value(children.at(i), numbers);
    }
  }

  equals(other: Fingerprint): boolean {
    return this.#low === other.#low && this.#high === other.#high;
  }

  #word(word: number): void {
    this.bytes += 4;
    this.#low = mixLow(this.#low, word);
    this.#high = mixHigh(this.#high, word);
  }

  /** @param numbers each object that has been met, with its place in the order of meeting */
  #value(value: unknown, numbers: Map<object, number>): void {
    if (typeof value === 'number') {
      float[0] = value;
      this.#word(Mark.Number);
      this.#word(floatWords[0]);
      this.#word(floatWords[1]);
    } else if (typeof value === 'string') {
      this.#text(value, Mark.Text);
    } else if (typeof value === 'object' && value !== null) {
      if (!numbers.has(value)) numbers.set(value, numbers.size);
      this.#word(Mark.Object);
      this.#word(numbers.get(value)!);
    } else {
      this.#text(String(value), Mark.Primitive);
    }
  }

  /** Adds what the object itself is. @returns what it holds */
  #object(object: object, moves: ReadonlySet<object> | undefined): unknown[] {
    if (moves?.has(object) || platform.isProxy(object)) return this.#identity(object);
    const prototype = Object.getPrototypeOf(object) as object | null;
    if (prototype === Object.prototype) return this.#fields(object);
    const type = registered.get(prototype);
    const base = baseOf(object);
    this.#text(type?.name ?? base, Mark.Text);
    if (type?.pack) return [type.pack(object)];
    if (Array.isArray(object)) return this.#items(object);
    if (ArrayBuffer.isView(object)) {
      const { buffer, byteOffset, byteLength } = partsOf(object);
      if (moves?.has(buffer) || !isArrayBuffer(buffer))
        return [...this.#identity(buffer), byteOffset, byteLength];
      return this.#bytes(new DataView(buffer, byteOffset, byteLength));
    }
    if (isArrayBuffer(object, base)) return this.#bytes(new DataView(object));
    if (isUrl(object)) return [object.href];
    if (isOrdinary(object, base)) return this.#fields(object);
    const own = type ? this.#fields(object) : [];
    if (collectionType(object, base) || base === 'ImageData') return own.concat(childrenOf(object, base));
    if (isError(object)) return [...own, object.name, object.message, object.stack, object.cause];
    if (base === 'RegExp' && intrinsic(RegExp, 'source', object))
      return [...own, (object as RegExp).source, (object as RegExp).flags];
    if (BOXED.test(base)) return [...own, object.valueOf()];
    this.#identity(object);
    // An object that has a built-in's prototype, but not its brand, is cloned as its fields.
    return type || base === HOST ? own : this.#fields(object);
  }

  #fields(object: object): unknown[] {
    for (const key of Object.keys(object)) this.#text(key, Mark.Text);
    return Object.values(object);
  }

  #items(array: unknown[]): unknown[] {
    this.#word(array.length);
    if (array.length >= LONG_ARRAY && platform.hasOnlyItems(array)) {
      const holes = countHoles(array);
      if (holes === 0) return hasOnlyNumbers(array) ? this.#numbers(array) : array;
      if (holes < Infinity) {
        // A hole reads as `undefined`.
        for (let i = 0; i < array.length; i++) if (!(i in array)) this.#word(i);
        return array;
      }
    }
    const values = Object.values(array);
    return values.length === array.length ? values : this.#fields(array);
  }

  #numbers(numbers: number[]): [] {
    const floats = new Float64Array(numbers.length);
    floats.set(numbers);
    return this.#bytes(new DataView(floats.buffer));
  }

  #identity(object: object): [] {
    if (!identities.has(object)) {
      lastIdentity++;
      identities.set(object, lastIdentity);
    }
    this.#word(Mark.Identity);
    this.#word(identities.get(object)!);
    return [];
  }

  // These two keep the hash in local variables, which makes them several times faster.

  #text(text: string, mark: Mark): void {
    const { length } = text;
    this.#word(mark | (length << 3));
    let low = this.#low;
    let high = this.#high;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      low = mixLow(low, code);
      high = mixHigh(high, code);
    }
    this.#low = low;
    this.#high = high;
    this.bytes += length;
  }

  #bytes(view: DataView): [] {
    const { byteLength } = view;
    const wholeWords = byteLength - (byteLength % 4);
    this.#word(Mark.Bytes | (byteLength << 3));
    let low = this.#low;
    let high = this.#high;
    for (let at = 0; at < wholeWords; at += 4) {
      const word = view.getInt32(at, true);
      low = mixLow(low, word);
      high = mixHigh(high, word);
    }
    this.#low = low;
    this.#high = high;
    this.bytes += wholeWords;
    for (let at = wholeWords; at < byteLength; at++) this.#word(view.getUint8(at));
    return [];
  }
}

// Each step can be undone, so a change to a single word always shows. The shifts carry high bits down.

function mixLow(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}

function mixHigh(hash: number, word: number): number {
  const product = Math.imul((hash + word + 1) | 0, 0x9e3779b1);
  return product ^ (product >>> 13);
}
