import { isArrayBuffer, isOrdinary, isUrl, lineageOf } from './classes.js';
import { childrenOf, DROPS_FIELDS } from './graph.js';
import { isRxJs, NodeBuffer, tagOf } from './kinds.js';
import { CLASS_NAME, registered, state } from './marks.js';
import { addMove, addMovesIn, checkAttached } from './moves.js';
import { canResize, partsOf, travelsAlone } from './views.js';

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
const OPAQUE_BYTES = 1 << 14;
/** Most values are trees, so objects are noted only once a value is this deep, or has had this many fields. */
const TREE_DEPTH = 64;
const TREE_FIELDS = 1 << 17;
/** V8 refuses a Set with more than twice this. */
const MAX_SEEN = 1 << 23;

/** One look through a value, for what the host's own clone would get wrong or must be told. */
export class Survey {
  objects = 0;
  /** Roughly what it takes. */
  bytes = 0;
  /** Whether it holds something that must be swapped or have its class given back. */
  needsRewrite = false;
  readonly moves = new Set<object>();
  /** What only the host knows how to clone. */
  readonly opaque: object[] = [];
  #fields = 0;
  #seen: Set<object> | undefined;

  constructor(
    value: unknown,
    private readonly route: Route,
  ) {
    this.add(value);
  }

  #list(values: unknown[], depth: number): void {
    this.#fields += values.length;
    this.bytes += 8 * values.length;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value === 'string') this.bytes += value.length;
      else if (typeof value === 'object' && value !== null) this.#object(value, depth + 1);
    }
  }

  #object(object: object, depth: number): void {
    if (this.#seen || depth > TREE_DEPTH || this.#fields > TREE_FIELDS) {
      const seen = (this.#seen ??= new Set());
      if (seen.has(object)) return;
      if (seen.size < MAX_SEEN) seen.add(object);
    }
    this.objects++;
    if (state.marks?.has(object)) this.#marked(object);
    const prototype = Object.getPrototypeOf(object) as object | null;
    const isPlain = prototype === Object.prototype || prototype === Array.prototype;
    this.#list(isPlain ? Object.values(object) : this.#instance(object, prototype), depth);
  }

  #marked(object: object): void {
    const list = state.marks!.get(object);
    if (list) for (const item of list) addMove(this.moves, item);
    else addMovesIn(this.moves, object);
  }

  /** @returns what it holds */
  #instance(object: object, prototype: object | null): unknown[] {
    const [type, { base }] = [registered.get(prototype), lineageOf(prototype)];
    if (type?.pack && this.route.plain)
      throw new TypeError(`a ${type.name} needs its unpack, and only its fields can go there`);
    if (
      this.route.refusesLive &&
      (isRxJs(object) || (tagOf(object) === 'AbortSignal' && 'throwIfAborted' in object))
    )
      throw new TypeError('it is live only as an argument of its own');
    if (CLASS_NAME in object || (!this.route.plain && (type || isUrl(object)))) this.needsRewrite = true;
    if (type?.pack) return [];
    if (ArrayBuffer.isView(object)) this.#view(object);
    else if (isArrayBuffer(object, base)) this.#buffer(object, true);
    else {
      // Node's DOMException is JavaScript, and has Error for a base.
      const known = base === 'Array' || (DROPS_FIELDS.test(base) && tagOf(object) !== 'DOMException');
      if (!known && !isOrdinary(object, base)) this.#opaque(object);
      return childrenOf(object, base);
    }
    return [];
  }

  #opaque(object: object): void {
    this.opaque.push(object);
    this.bytes += OPAQUE_BYTES;
  }

  #view(view: ArrayBufferView): void {
    const { buffer, byteLength } = partsOf(view);
    if (NodeBuffer?.isBuffer(view)) this.needsRewrite = true;
    if (!travelsAlone(view, checkAttached(buffer), byteLength)) {
      if (isArrayBuffer(buffer)) this.#buffer(buffer, byteLength === buffer.byteLength);
      else this.#opaque(buffer);
      return;
    }
    this.bytes += byteLength;
    if (buffer.byteLength <= NodeBuffer!.poolSize + 64) this.moves.delete(buffer);
  }

  #buffer(buffer: ArrayBuffer, whole: boolean): void {
    const { byteLength } = checkAttached(buffer);
    this.bytes += byteLength;
    if (whole && (this.route.moveBuffers || state.marks?.has(buffer))) this.moves.add(buffer);
    if (this.copiesFirst(buffer)) this.needsRewrite = true;
  }

  /** See `MOVED_BYTES`. */
  copiesFirst(buffer: ArrayBufferLike): boolean {
    const { copies, plain } = this.route;
    if (!NodeBuffer || copies || plain || this.moves.has(buffer)) return false;
    if (buffer.byteLength <= MOVED_BYTES || !isArrayBuffer(buffer) || canResize(buffer)) return false;
    // A subclass may lie about its length.
    return lineageOf(Object.getPrototypeOf(buffer) as object).exact;
  }

  add(value: unknown): void {
    this.#list([value], 0);
    if (this.route.copies) this.moves.clear();
  }
}
