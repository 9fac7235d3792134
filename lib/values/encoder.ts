import { platform } from '../platform/platform.js';
import { isOrdinary } from './classes.js';
import { ERRORS, Tag, View, VIEWS } from './format.js';
import { AS_IF_POOLED, isRxJs, NodeBuffer } from './kinds.js';
import { CLASS_NAME, marks, registered, type RegisteredClass } from './marks.js';
import { copyOf, type Memory } from './memory.js';
import { addMove, addMovesIn, checkAttached } from './moves.js';
import { Extras, type Packed, type Route } from './packed.js';
import { Seen } from './seen.js';
import { expectedShapeOf, shapeOf, type Visitor } from './shapes.js';
import { Writer } from './writer.js';

/** From this length on, an array is worth a look at whether it holds only numbers, and is not copied to be checked. */
const LONG_ARRAY = 64;
/** Offsets have 32 bits, so text and buffers that would take a value past this are put aside. */
const MAX_BYTES = 2 ** 30;
/** What something of unknown size counts as. */
const OPAQUE_BYTES = 1 << 14;

const tagOf = (object: object): string => Object.prototype.toString.call(object);

const { includes } = Array.prototype;

let serial = 0;

/** Walks a value once, and writes what `structuredClone` would make of it. */
export class Encoder extends Writer implements Visitor {
  readonly #seen = new Seen();
  #route!: Route;
  #moveBuffers = false;
  #extras: Extras | undefined;
  #needsBytes = false;
  #serial = 0;
  #shapes = 0;

  /** See `encodeInto`. */
  write(
    value: unknown,
    isList: boolean,
    route: Route,
    moveBuffers: boolean,
    room: Memory | undefined,
    start: number,
    end: number,
  ): number | Packed {
    this.begin(room, start, end);
    this.#route = route;
    this.#moveBuffers = moveBuffers && route.moves;
    this.#needsBytes = false;
    this.#serial = ++serial;
    this.#shapes = 0;
    if (isList) this.#items(value as unknown[]);
    else this.value(value);
    this.endRun();
    const extras = this.#extras;
    if (extras && !this.spilled) this.spill();
    const { memory, size } = this;
    return this.spilled ? { value, memory, size, extras, needsBytes: this.#needsBytes } : size;
  }

  /** Lets go of the last value. */
  override clear(): void {
    super.clear();
    this.#seen.clear();
    this.#extras = undefined;
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'object') {
      if (value === null) this.tag(Tag.Null);
      else if (this.#isRepeat(value)) this.#noteRepeat(value);
      else this.#object(value);
    } else if (typeof value === 'boolean') this.tag(value ? Tag.True : Tag.False);
    else if (value === undefined) this.tag(Tag.Undefined);
    else if (typeof value === 'bigint') this.bigint(value);
    else this.#aside(value);
  }

  protected override longText(text: string): void {
    if (this.#exceeds(text.length, this.#route.maxText)) this.#aside(text, text.length);
    else super.longText(text);
  }

  #exceeds(length: number, limit: number): boolean {
    return length > limit || this.size + length > MAX_BYTES;
  }

  get #more(): Extras {
    return (this.#extras ??= new Extras());
  }

  #aside(value: unknown, bytes = OPAQUE_BYTES, className?: string): void {
    const extras = this.#more;
    this.counted(Tag.Aside, extras.aside.push(value) - 1);
    extras.bytes += bytes;
    if (className) extras.classed.push([value as object, className]);
  }

  #isRepeat(object: object): boolean {
    const offset = this.#seen.note(object, this.size);
    if (offset < 0) return false;
    this.counted(Tag.Repeat, offset);
    this.bytes[this.start + offset] |= Tag.Repeated;
    return true;
  }

  /** A buffer that was first met behind a view of a part of it is still to be moved. */
  #noteRepeat(object: object): void {
    if ((this.#moveBuffers || marks?.has(object)) && this.#route.moves && isPrivate(object))
      addMove(this.#more.moves, object);
  }

  #noteMark(object: object): void {
    const list = marks!.get(object);
    const moves = new Set<object>();
    if (list) for (const item of list) addMove(moves, item);
    else addMovesIn(moves, object);
    if (this.#route.moves) for (const item of moves) this.#more.moves.add(item);
  }

  #object(object: object, mayHaveClass = true): void {
    if (marks?.has(object)) this.#noteMark(object);
    if (platform.isProxy(object)) return this.#aside(object);
    if (registered.size > 0 && mayHaveClass) {
      const type = registered.get(Object.getPrototypeOf(object) as object);
      if (type && !this.#route.plain) return this.#registered(object, type);
      if (type?.pack)
        throw new TypeError(`a ${type.name} needs its unpack, and only its fields can go there`);
    }
    if (Array.isArray(object)) {
      const items = this.#array(object);
      if (items) this.#items(items);
      return;
    }
    if (object.constructor !== Object && this.#instance(object)) return;

    let shape = expectedShapeOf(object, this.#serial);
    if (!shape) {
      const keys = Object.keys(object);
      shape = shapeOf(keys);
      if (!shape) return this.#fields(object, keys);
    }
    if (shape.writtenIn === this.#serial) this.counted(Tag.Shape, shape.index);
    else {
      shape.writtenIn = this.#serial;
      shape.index = this.#shapes++;
      this.tag(Tag.NewShape);
      this.string(shape.text);
    }
    const { code, keys } = shape;
    if (code) return code.visit(object, this);
    for (let i = 0; i < keys.length; i++) this.value((object as Record<string, unknown>)[keys[i]]);
  }

  #registered(object: object, { name, pack }: RegisteredClass): void {
    this.#needsBytes = true;
    this.tag(pack ? Tag.PackedInstance : Tag.Instance);
    this.string(name);
    if (pack) return this.value(pack(object));
    this.#object(object, false);
    const tag = tagOf(object);
    const losesFields = tag !== '[object Object]' && /^\[object (Map|Set|Date|Error|RegExp)]$/.test(tag);
    this.value(losesFields ? { ...object } : undefined);
  }

  #fields(object: object, keys: string[]): void {
    this.counted(Tag.Fields, keys.length);
    for (let i = 0; i < keys.length; i++) {
      this.string(keys[i]);
      this.value((object as Record<string, unknown>)[keys[i]]);
    }
  }

  /** Writes an array, unless it is an ordinary one, whose items it gives instead. */
  #array(array: unknown[]): unknown[] | undefined {
    const { length } = array;
    // A hole reads as `undefined`. Listing an array's keys is slow, and a list of its values shows named fields too.
    if (!includes.call(array, undefined)) {
      const long = length >= LONG_ARRAY && array.constructor === Array;
      const items = long && platform.hasOnlyItems(array) ? array : Object.values(array);
      if (items.length === length) return long && this.numbers(array) ? undefined : items;
    }
    const keys = Object.keys(array);
    if (keys.length === length && keys[length - 1] === String(length - 1)) return array;
    this.counted(Tag.Sparse, length);
    this.#fields(array, keys);
    return undefined;
  }

  #items(items: unknown[]): void {
    const { length } = items;
    this.counted(Tag.Array, length);
    for (let i = 0; i < length; i++) this.value(items[i]);
  }

  /** Writes an object that is not plain. False if it is to be written as a plain one. */
  #instance(object: object): boolean {
    if (ArrayBuffer.isView(object)) this.#view(object);
    else {
      const tag = tagOf(object);
      if (tag === '[object Date]') this.float(Tag.Date, Date.prototype.getTime.call(object));
      else if (tag === '[object Map]') this.#collection(Tag.Map, object, Map.prototype);
      else if (tag === '[object Set]') this.#collection(Tag.Set, object, Set.prototype as never);
      else if (tag === '[object ArrayBuffer]')
        this.#buffer(checkAttached(object as ArrayBuffer), this.#moveBuffers);
      else if (tag === '[object Error]') this.#error(object as Error);
      else if (tag === '[object RegExp]') this.#regExp(object as RegExp);
      else if (tag !== '[object Object]' && /^\[object (Number|String|Boolean|BigInt)]$/.test(tag)) {
        this.tag(Tag.Boxed);
        this.value(object.valueOf());
      } else if (tag === '[object URL]' && !this.#route.plain) {
        this.#needsBytes = true;
        this.tag(Tag.URL);
        this.string((object as URL).href);
      } else if (this.#route.refusesLive && (tag === '[object AbortSignal]' || isRxJs(object)))
        throw new TypeError('it is live only as an argument of its own');
      else if (isOrdinary(object, tag)) return false;
      else this.#aside(object, OPAQUE_BYTES, (object as { [CLASS_NAME]?: string })[CLASS_NAME]);
    }
    return true;
  }

  #collection(
    tag: Tag.Map | Tag.Set,
    collection: object,
    type: Pick<Map<unknown, unknown>, 'forEach'>,
  ): void {
    const offset = this.size;
    let count = 0;
    this.counted(tag, 0);
    // The built-in method, as a subclass may have its own.
    type.forEach.call(collection, (value: unknown, key: unknown) => {
      count++;
      if (tag === Tag.Map) this.value(key);
      this.value(value);
    });
    // Only now, as a getter may have changed the collection.
    this.recount(offset, count);
  }

  #regExp({ source, flags }: RegExp): void {
    this.tag(Tag.RegExp);
    this.string(source);
    this.string(flags);
  }

  #error(error: Error): void {
    const [message, cause] = ['message', 'cause'].map(key => {
      const field = Object.getOwnPropertyDescriptor(error, key);
      return field && 'value' in field ? field : undefined;
    });
    const { name, stack } = error;
    this.tag(Tag.Error);
    this.tag(Math.max(0, ERRORS.indexOf(name)));
    this.tag(cause ? 1 : 0);
    this.value(message && String(message.value));
    this.value(typeof stack === 'string' ? stack : undefined);
    if (cause) this.value(cause.value);
  }

  #view(view: ArrayBufferView): void {
    const buffer = checkAttached(view.buffer);
    const isBuffer = NodeBuffer?.isBuffer(view);
    const kind = isBuffer ? View.Buffer : VIEWS.indexOf((view as Uint8Array)[Symbol.toStringTag]);
    // Only the host knows whether a view follows the length of its buffer.
    if (kind < 0 || canResize(buffer))
      return this.#aside(view, buffer.byteLength, isBuffer ? 'Buffer' : undefined);

    const { byteLength } = view;
    const whole = byteLength === buffer.byteLength;
    // The rest of a Buffer's memory is often Node's slab, and holds other Buffers.
    const alone = isBuffer && (!whole || byteLength < AS_IF_POOLED) && isPrivate(buffer);
    if (isBuffer) this.#needsBytes = true;
    this.tag(Tag.View);
    this.tag(kind);
    this.number(alone || whole ? 0 : view.byteOffset);
    this.number(byteLength);
    if (alone) {
      if (buffer.byteLength <= NodeBuffer!.poolSize + 64) this.#extras?.moves.delete(buffer);
      this.#copy(view);
    } else if (this.#isRepeat(buffer)) {
      if (whole) this.#noteRepeat(buffer);
    } else {
      const bytes = whole && kind <= View.Uint8Array ? (view as Uint8Array) : undefined;
      this.#buffer(buffer, whole && (this.#moveBuffers || marks?.has(buffer)), bytes);
    }
  }

  /** @param bytes a view of all of it, if there is one at hand */
  #buffer(buffer: ArrayBufferLike, move: boolean | undefined, bytes?: Uint8Array): void {
    const shared = !isPrivate(buffer);
    if (move && !shared && this.#route.moves) this.#more.moves.add(buffer);
    if (shared || this.#extras?.moves.has(buffer) || (!bytes && canResize(buffer)))
      this.#aside(buffer, buffer.byteLength);
    else this.#copy(bytes ?? new Uint8Array(buffer));
  }

  #copy(source: Uint8Array): void {
    const { length } = source;
    if (!this.#exceeds(length, this.#route.maxBuffer)) return this.binary(source);
    const { buffer } = copyOf(source.buffer, source.byteOffset, length);
    this.#needsBytes = true;
    this.#more.moves.add(buffer);
    this.#aside(buffer, length);
  }
}

const isPrivate = (buffer: object): boolean =>
  buffer instanceof ArrayBuffer || tagOf(buffer) === '[object ArrayBuffer]';

function canResize(buffer: ArrayBufferLike): boolean {
  const { resizable, growable } = buffer as { resizable?: boolean; growable?: boolean };
  return resizable ?? growable ?? false;
}
