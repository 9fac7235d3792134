import { platform } from '../platform/platform.js';
import { itemAt, MANY_ITEMS, valuesOf } from './arrays.js';
import { isArrayBuffer, isOrdinary, isUrl, lineageOf } from './classes.js';
import { coverageOf, type Coverage, type Range } from './coverage.js';
import { childrenOf, DROPS_FIELDS } from './graph.js';
import { isError, isRxJs, NodeBuffer, tagOf } from './kinds.js';
import { CLASS_NAME, registered, state } from './marks.js';
import { addMove, addMovesIn, checkAttached } from './moves.js';
import { arrivesEmpty, describeInstance, isMarkedUncloneable, isRawJson } from './refusals.js';
import {
  canResize,
  checkInBounds,
  checkViewSize,
  coversAll,
  elementSizeOf,
  MAX_VIEW_BYTES,
  partsOf,
  type ViewParts,
} from './views.js';
import { withArticle } from './article.js';

/** How a value is to travel. */
export interface Route {
  /** Set if nothing can be moved, so that what is marked is copied. */
  readonly copies?: boolean;
  /** Move every `ArrayBuffer` that the value owns whole, marked or not. */
  readonly moveBuffers?: boolean;
  /** Set if it ends up with a receiver that knows only structured cloning, and so no class of ours. */
  readonly plain?: boolean;
  /** Set for arguments, in which a nested Observable or signal is refused instead of cloned as a dead object. */
  readonly refusesLive?: boolean;
}

/** A string or a buffer of more bytes is not encoded for a port. */
export const LARGE_BYTES = 1 << 18;
/** Node copies a buffer twice to clone it, so one of more bytes is copied here, and the copy is moved. */
export const MOVED_BYTES = 1 << 15;
/** What something of unknown size counts as. */
export const OPAQUE_BYTES = 1 << 14;
/** Most values are trees, so objects are noted only once a value is this deep, or has had this many fields. */
const TREE_DEPTH = 64;
const TREE_FIELDS = 1 << 17;
/** V8 refuses a Set with more than twice this. */
const MAX_SEEN = 1 << 23;

/** The length of an error's message and stack, read as cloning reads them. */
function textLengthOf(error: Error): number {
  const texts: unknown[] = [Object.getOwnPropertyDescriptor(error, 'message')?.value, error.stack];
  return texts.reduce((sum: number, text) => sum + (typeof text === 'string' ? text.length : 0), 0);
}

/** One look through a value, for what the host's own clone would get wrong or must be told. */
export class Survey {
  objects = 0;
  /** Roughly what it takes. */
  bytes = 0;
  readonly moves = new Set<object>();
  /** Those of `moves` that are not the user's, but copies that were made to be moved. See `MOVED_BYTES`. */
  readonly ownCopies = new Set<object>();
  /** What only the host knows how to clone. */
  readonly opaque: object[] = [];
  /** The instances of registered classes. What they send besides their clone is not surveyed until it is added. */
  readonly instances: object[] = [];
  #needsSwap = false;
  /** The buffers that the value holds itself, or by a view of all of their bytes. */
  readonly #held = new Set<ArrayBufferLike>();
  /** The buffers of which it has a view of a part. */
  readonly #coverages = new Map<ArrayBufferLike, Coverage>();
  /** The buffers that may be Node's slab, which holds other `Buffer`s too, and so is never moved. */
  readonly #slabs = new Set<object>();
  /** How many opaque objects are around the one at hand. Their fields may not be cloned, so nothing there is refused. */
  #opaqueDepth = 0;
  #fields = 0;
  #seen: Set<object> | undefined;

  constructor(
    value: unknown,
    private readonly route: Route,
  ) {
    this.add(value);
  }

  /** Whether it holds something that must be swapped or have its class given back. */
  get needsRewrite(): boolean {
    if (this.#needsSwap) return true;
    for (const buffer of this.#coverages.keys()) if (!this.arrivesWhole(buffer)) return true;
    return false;
  }

  /** Whether all of a view's buffer travels, or only the bytes that views cover. */
  arrivesWhole(buffer: ArrayBufferLike): boolean {
    return this.#held.has(buffer) || this.moves.has(buffer) || !isArrayBuffer(buffer);
  }

  /** The bytes that travel with a view whose buffer does not arrive whole. Views that overlap get the same object. */
  rangeOf({ type, buffer, byteOffset, byteLength }: ViewParts): Range {
    const shared = this.#coverages.get(buffer)?.rangeAround(byteOffset, byteLength);
    return shared ?? { start: byteOffset, end: byteOffset + byteLength, alignment: elementSizeOf(type) };
  }

  #list(values: unknown[], depth: number): void {
    const { length } = values;
    const isLong = length >= MANY_ITEMS;
    this.#fields += length;
    this.bytes += 8 * length;
    for (let i = 0; i < length; i++) {
      const value = isLong ? itemAt(values, i) : values[i];
      if (typeof value === 'string') this.bytes += value.length;
      else if (typeof value === 'object') {
        if (value !== null) this.#object(value, depth + 1);
      } else if (typeof value === 'function' || typeof value === 'symbol') this.#refuse(value);
    }
  }

  /** Throws the host's own error for what it will refuse, before anything is copied. */
  #refuse(value: unknown): void {
    if (this.#opaqueDepth === 0) platform.clone(value);
  }

  #object(object: object, depth: number): void {
    if (this.#seen || depth > TREE_DEPTH || this.#fields > TREE_FIELDS) {
      this.#seen ??= new Set();
      const seen = this.#seen;
      if (seen.has(object)) return;
      if (seen.size < MAX_SEEN) seen.add(object);
    }
    this.objects++;
    if (state.marks?.has(object)) this.#marked(object);
    const prototype = Object.getPrototypeOf(object) as object | null;
    if (isMarkedUncloneable(object) && !registered.has(prototype) && isOrdinary(object)) this.#refuse(object);
    if (prototype === Object.prototype) return this.#list(Object.values(object), depth);
    if (prototype === Array.prototype) return this.#list(valuesOf(object), depth);
    const { length } = this.opaque;
    const children = this.#instance(object, prototype);
    const isOpaque = this.opaque.length > length;
    if (isOpaque) this.#opaqueDepth++;
    this.#list(children, depth);
    if (isOpaque) this.#opaqueDepth--;
  }

  #marked(object: object): void {
    const list = state.marks!.get(object);
    if (!list) return addMovesIn(this.moves, object);
    for (const item of list) if (!this.#slabs.has(item)) addMove(this.moves, item);
  }

  /** @returns what it holds */
  #instance(object: object, prototype: object | null): unknown[] {
    const [type, { base }] = [registered.get(prototype), lineageOf(prototype)];
    if (type?.pack && this.route.plain)
      throw new TypeError(`${withArticle(type.name)} needs its unpack, and only its fields can go there`);
    if (
      this.route.refusesLive &&
      (isRxJs(object) || (tagOf(object) === 'AbortSignal' && 'throwIfAborted' in object))
    )
      throw new TypeError('it is live only as an argument of its own');
    if (CLASS_NAME in object || (!this.route.plain && (type || isUrl(object)))) this.#needsSwap = true;
    if (type && !this.route.plain) this.instances.push(object);
    if (type?.pack) return [];
    if (prototype === null && isRawJson(object)) this.#refuse(object);
    if (!type && this.#opaqueDepth === 0 && arrivesEmpty(object))
      throw new TypeError(`${describeInstance(object)} has no field to copy, and would arrive empty`);
    if (ArrayBuffer.isView(object)) this.#view(object);
    else if (isArrayBuffer(object, base)) this.#buffer(object);
    else {
      // Node's DOMException is JavaScript, and has Error for a base.
      const known = base === 'Array' || (DROPS_FIELDS.test(base) && tagOf(object) !== 'DOMException');
      if (!known && !isOrdinary(object, base)) this.#opaque(object);
      if (isError(object)) this.bytes += textLengthOf(object);
      return childrenOf(object, base);
    }
    return [];
  }

  #opaque(object: object): void {
    this.opaque.push(object);
    this.bytes += OPAQUE_BYTES;
  }

  #view(view: ArrayBufferView): void {
    const { type, buffer, byteOffset, byteLength } = partsOf(view);
    checkAttached(buffer);
    if (!byteLength) checkInBounds(view, type);
    checkViewSize(byteLength);
    const isBuffer = NodeBuffer?.isBuffer(view);
    if (isBuffer || byteOffset > MAX_VIEW_BYTES) this.#needsSwap = true;
    if (!isArrayBuffer(buffer)) return this.#opaque(buffer);
    if (coversAll(view, buffer, byteLength)) return this.#buffer(buffer);
    if (isBuffer && buffer.byteLength <= NodeBuffer!.poolSize + 64) {
      this.#slabs.add(buffer);
      this.moves.delete(buffer);
    }
    coverageOf(this.#coverages, buffer).add(byteOffset, byteLength, elementSizeOf(type));
    this.bytes += this.moves.has(buffer) ? buffer.byteLength : byteLength;
  }

  #buffer(buffer: ArrayBuffer): void {
    const { byteLength } = checkAttached(buffer);
    this.bytes += byteLength;
    this.#held.add(buffer);
    if (this.route.moveBuffers || state.marks?.has(buffer)) this.moves.add(buffer);
    if (this.copiesFirst(buffer)) this.#needsSwap = true;
  }

  /** See `MOVED_BYTES`. */
  copiesFirst(buffer: ArrayBufferLike): boolean {
    const { copies, plain } = this.route;
    if (!NodeBuffer || copies || plain || this.moves.has(buffer)) return false;
    if (buffer.byteLength <= MOVED_BYTES || !isArrayBuffer(buffer) || canResize(buffer)) return false;
    // A subclass may lie about its length.
    return lineageOf(Object.getPrototypeOf(buffer) as object).exact;
  }

  moveOwnCopy(buffer: ArrayBuffer): void {
    this.moves.add(buffer);
    this.ownCopies.add(buffer);
  }

  add(value: unknown): void {
    this.#list([value], 0);
    if (this.route.copies) this.moves.clear();
  }
}
