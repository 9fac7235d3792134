// Refuses a value that is too large to leave this process, without first paying to serialize it.
import { platform } from '../../platform/platform.js';
import { collectionType, intrinsic, isArrayBuffer, isOrdinary } from '../../values/classes.js';
import { isObject } from '../../values/kinds.js';
import { registered } from '../../values/marks.js';
import { partsOf } from '../../values/views.js';

export interface SizeLimit {
  /** The most that a value may take, once serialized. */
  readonly bytes: number;
  /** Completes "the limit for". */
  readonly text: string;
}

export class TooLarge extends RangeError {
  constructor(limit: SizeLimit) {
    super(`it is larger than the limit for ${limit.text}`);
  }
}

/** V8 refuses a Set with more than twice this. */
const MAX_OBJECTS = 1 << 23;
/** An array counts as sparse once it has shown this many more holes than items. Its length may be billions. */
const SPARE_HOLES = 1024;

/** The fewest bytes in which V8 writes a value, apart from what it holds. */
function leastBytesOf(value: unknown): number {
  if (typeof value === 'string') return 2 + value.length;
  if (typeof value === 'number') return value === (value | 0) ? 2 : 9;
  return isObject(value) ? 2 : 1;
}

/** Adds up what a value is sure to take, and throws as soon as that passes the limit. */
class Tally {
  #bytes = 0;
  /** A Set's iterator reaches what is added on the way. */
  readonly #objects = new Set<object>();
  /** Views may overlap, so only the longest stretch of each buffer is counted. */
  readonly #stretches = new Map<ArrayBufferLike, number>();

  constructor(private readonly limit: SizeLimit) {}

  count(value: unknown): void {
    this.#value(value);
    for (const object of this.#objects) this.#contents(object);
  }

  #add(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes > this.limit.bytes) throw new TooLarge(this.limit);
  }

  #value(value: unknown): void {
    this.#add(leastBytesOf(value));
    if (isObject(value) && this.#objects.size < MAX_OBJECTS) this.#objects.add(value);
  }

  #contents(object: object): void {
    if (platform.isProxy(object) || registered.get(Object.getPrototypeOf(object) as object)?.pack) return;
    if (Array.isArray(object)) return this.#items(object);
    if (ArrayBuffer.isView(object)) {
      const { buffer, byteLength } = partsOf(object);
      return this.#stretch(buffer, byteLength);
    }
    if (isArrayBuffer(object))
      return this.#stretch(object, intrinsic<number>(ArrayBuffer, 'byteLength', object)!);
    const collection = collectionType(object);
    if (collection === Map) {
      Map.prototype.forEach.call(object, (value, key) => {
        this.#value(key);
        this.#value(value);
      });
    } else if (collection) Set.prototype.forEach.call(object, value => this.#value(value));
    else if (isOrdinary(object)) this.#fields(object);
  }

  #fields(object: object): void {
    for (const key of Object.keys(object)) {
      // V8 writes a key that is an index as a number, which is shorter than its digits.
      this.#add(/^\d/.test(key) ? 2 : leastBytesOf(key));
      this.#value((object as Record<string, unknown>)[key]);
    }
  }

  #items(array: unknown[]): void {
    let holes = 0;
    for (let index = 0; index < array.length && 2 * holes < index + SPARE_HOLES; index++) {
      // To suit `array[index]` or `in`, V8 may turn the caller's array of floats into an array of boxes.
      if (Object.hasOwn(array, index)) this.#value(Array.prototype.at.call(array, index));
      else holes++;
    }
  }

  #stretch(buffer: ArrayBufferLike, bytes: number): void {
    const counted = this.#stretches.get(buffer) ?? 0;
    if (bytes <= counted) return;
    this.#stretches.set(buffer, bytes);
    this.#add(bytes - counted);
  }
}

/** It looks at no more of the value than the limit allows. One that it lets by may still prove too large. */
export function refuseIfSurelyOver(value: unknown, limit: SizeLimit): void {
  new Tally(limit).count(value);
}
