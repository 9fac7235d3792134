import { platform } from '../../platform/platform.js';
import { countHoles, MANY_ITEMS } from '../arrays.js';
import { collectionType, intrinsic, isArrayBuffer, lineageOf } from '../classes.js';
import { coverageOf, type Coverage } from '../coverage.js';
import { isRxJs, NodeBuffer } from '../kinds.js';
import { registered, state } from '../marks.js';
import { checkAttached } from '../moves.js';
import { hasFields, isMarkedUncloneable, isRawJson } from '../refusals.js';
import type { Route } from '../survey.js';
import { coversAll, MAX_VIEW_BYTES } from '../views.js';
import { Tag, View, VIEWS } from './format.js';
import { Seen } from './seen.js';
import type { Visitor } from './compiler.js';
import { expectedShapeOf, shapeOf } from './shapes.js';
import { FOR_THE_HOST, Writer } from './writer.js';

/** From this length on, an array is worth a look at whether it holds only numbers, and is not copied to be checked. */
const LONG_ARRAY = 64;

export interface Limits {
  /** The most bytes of one string or buffer that are worth copying. */
  readonly maxLeaf: number;
  readonly route: Route;
}

let serial = 0;

/** Walks ordinary data once, and writes what `structuredClone` would make of it. */
export class Encoder extends Writer implements Visitor {
  /** Whether a clone of the value itself would be wrong, as it holds a `Buffer`, a view of part of a buffer or a registered class. */
  needsBytes = false;
  /** How many objects it has, and how many of those had their keys spelt out. */
  objects = 0;
  speltOut = 0;
  readonly #seen = new Seen();
  /** The buffers of which a part has been written, as a buffer of its own. */
  #coverages: Map<ArrayBufferLike, Coverage> | undefined;
  #limits!: Limits;
  #maxObjects = Infinity;
  #serial = 0;
  #shapes = 0;

  /** @param isList it is a list of arguments, which needs none of an array's checks */
  write(value: unknown, isList: boolean, limits: Limits, maxObjects: number): void {
    this.#maxObjects = maxObjects;
    this.#limits = limits;
    this.needsBytes = false;
    serial++;
    this.#serial = serial;
    this.#shapes = 0;
    this.objects = 0;
    this.speltOut = 0;
    if (isList) this.#items(value as unknown[]);
    else this.value(value);
    this.endRun();
    if (this.#coverages) this.#checkParts(this.#coverages);
  }

  /** Only now is it known whether views that were written apart must share a buffer. The host's way sees to that. */
  #checkParts(coverages: Map<ArrayBufferLike, Coverage>): void {
    for (const [buffer, coverage] of coverages)
      if (coverage.overlaps || this.#seen.has(buffer)) throw FOR_THE_HOST;
  }

  /** Lets go of the last value. */
  override clear(): void {
    super.clear();
    this.#seen.clear();
    this.#coverages = undefined;
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'object') {
      if (value === null) this.tag(Tag.Null);
      else if (!this.#isRepeat(value)) this.#object(value);
    } else if (typeof value === 'boolean') this.tag(value ? Tag.True : Tag.False);
    else if (value === undefined) this.tag(Tag.Undefined);
    else if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) this.bigint(value);
    else throw FOR_THE_HOST;
  }

  protected override longText(text: string): void {
    this.#checkLeaf(text.length);
    super.longText(text);
  }

  #checkLeaf(length: number): void {
    if (length > this.#limits.maxLeaf || length > MAX_VIEW_BYTES) throw FOR_THE_HOST;
  }

  #isRepeat(object: object): boolean {
    const offset = this.#seen.note(object, this.size);
    if (offset < 0) return false;
    this.counted(Tag.Repeat, offset);
    this.bytes[this.start + offset] |= Tag.Repeated;
    return true;
  }

  #object(object: object): void {
    this.objects++;
    if (this.objects > this.#maxObjects || state.marks?.has(object) || platform.isProxy(object))
      throw FOR_THE_HOST;
    if (isMarkedUncloneable(object)) throw FOR_THE_HOST;
    const prototype = Object.getPrototypeOf(object) as object | null;
    if (prototype === Object.prototype) this.#ordinary(object);
    else if (prototype === Array.prototype && Array.isArray(object)) this.#array(object);
    else this.#instance(object, prototype);
  }

  #ordinary(object: object): void {
    let shape = expectedShapeOf(object, this.#serial);
    if (!shape) {
      const keys = Object.keys(object);
      shape = shapeOf(keys);
      if (!shape) return this.#fields(object, keys);
    }
    if (shape.writtenIn === this.#serial) this.counted(Tag.Shape, shape.index);
    else {
      shape.writtenIn = this.#serial;
      shape.index = this.#shapes;
      this.#shapes++;
      this.speltOut++;
      this.tag(Tag.NewShape);
      this.string(shape.text);
    }
    const { code, keys } = shape;
    if (code) return code.visit(object, this);
    for (let i = 0; i < keys.length; i++) this.value((object as Record<string, unknown>)[keys[i]]);
  }

  #fields(object: object, keys: string[]): void {
    this.speltOut++;
    this.counted(Tag.Fields, keys.length);
    for (let i = 0; i < keys.length; i++) {
      this.string(keys[i]);
      this.value((object as Record<string, unknown>)[keys[i]]);
    }
  }

  #array(array: unknown[]): void {
    const { length } = array;
    // Listing an array's keys is slow, and a list of its values shows named fields too.
    if (countHoles(array) === 0) {
      const long = length >= LONG_ARRAY;
      const items = long && platform.hasOnlyItems(array) ? array : Object.values(array);
      if (items.length === length) return long && this.numbers(array) ? undefined : this.#items(items);
    }
    if (length >= MANY_ITEMS) throw FOR_THE_HOST;
    const keys = Object.keys(array);
    this.counted(Tag.Sparse, length);
    this.#fields(array, keys);
  }

  #items(items: unknown[]): void {
    const { length } = items;
    this.counted(Tag.Array, length);
    for (let i = 0; i < length; i++) this.value(items[i]);
  }

  /** Writes the commonest built-ins and the instances of ordinary classes. A subclass of a built-in may override anything. */
  #instance(object: object, prototype: object | null): void {
    const { base, exact, hasGetter } = lineageOf(prototype);
    const type = registered.size > 0 ? registered.get(prototype) : undefined;
    if (type) {
      this.needsBytes = true;
      this.tag(type.pack ? Tag.PackedInstance : Tag.Instance);
      this.string(type.name);
      if (type.pack) return this.value(type.pack(object));
    }
    const mayBeRefused =
      prototype === null ? isRawJson(object) : hasGetter && !type && base === 'Object' && !hasFields(object);
    if (mayBeRefused) throw FOR_THE_HOST;
    if (base === 'Object' && !(Symbol.toStringTag in object) && !isRxJs(object) && !Array.isArray(object))
      this.#ordinary(object);
    else if (type || !(exact || prototype === NodeBuffer?.prototype)) throw FOR_THE_HOST;
    else if (ArrayBuffer.isView(object)) this.#view(object);
    else if (Array.isArray(object)) this.#array(object);
    else if (base === 'Date')
      this.float(
        Tag.Date,
        branded(() => Date.prototype.getTime.call(object)),
      );
    else if (collectionType(object, base)) this.#collection(base === 'Map', object);
    else if (isArrayBuffer(object, base)) this.#copyAll(this.#checked(object));
    else if (base === 'RegExp' && intrinsic(RegExp, 'source', object)) {
      this.tag(Tag.RegExp);
      this.string((object as RegExp).source);
      this.string((object as RegExp).flags);
    } else throw FOR_THE_HOST;
  }

  #collection(isMap: boolean, collection: object): void {
    const offset = this.size;
    let count = 0;
    this.counted(isMap ? Tag.Map : Tag.Set, 0);
    ((isMap ? Map : Set) as MapConstructor).prototype.forEach.call(collection, (value, key) => {
      count++;
      if (isMap) this.value(key);
      this.value(value);
    });
    // Only now, as a getter may have changed the collection.
    this.recount(offset, count);
  }

  #checked(buffer: ArrayBufferLike): ArrayBufferLike {
    const { resizable, growable } = checkAttached(buffer) as { resizable?: boolean; growable?: boolean };
    const isPrivate = buffer instanceof ArrayBuffer || isArrayBuffer(buffer);
    if (resizable || growable || !isPrivate || this.#limits.route.moveBuffers || state.marks?.has(buffer))
      throw FOR_THE_HOST;
    return buffer;
  }

  #view(view: ArrayBufferView): void {
    const buffer = this.#checked(view.buffer);
    const isBuffer = NodeBuffer?.isBuffer(view);
    const kind = isBuffer ? View.Buffer : VIEWS.indexOf((view as Uint8Array)[Symbol.toStringTag]);
    if (kind < 0) throw FOR_THE_HOST;
    const { byteLength } = view;
    const whole = coversAll(view, buffer, byteLength);
    const alone = !whole && !this.#seen.has(buffer);
    if (isBuffer || !whole) this.needsBytes = true;
    this.#checkLeaf(byteLength);
    this.tag(Tag.View);
    this.tag(kind);
    this.number(alone || whole ? 0 : view.byteOffset);
    this.number(byteLength);
    const bytes = kind <= View.Uint8Array ? (view as Uint8Array) : undefined;
    if (alone) {
      this.#notePart(buffer, view.byteOffset, byteLength);
      this.binary(bytes ?? new Uint8Array(buffer, view.byteOffset, byteLength));
    } else if (!this.#isRepeat(buffer)) this.binary(bytes ?? new Uint8Array(buffer));
  }

  #notePart(buffer: ArrayBufferLike, start: number, length: number): void {
    this.#coverages ??= new Map();
    const coverage = coverageOf(this.#coverages, buffer);
    coverage.add(start, length, 1);
    // Then some overlap, and the windows over one buffer may add up to any size.
    if (coverage.bytes > buffer.byteLength) throw FOR_THE_HOST;
  }

  #copyAll(buffer: ArrayBufferLike): void {
    this.#checkLeaf(buffer.byteLength);
    this.binary(new Uint8Array(buffer));
  }
}

/** Reads an object that may have a built-in's prototype without its brand. */
function branded<T>(read: () => T): T {
  try {
    return read();
  } catch {
    throw FOR_THE_HOST;
  }
}
