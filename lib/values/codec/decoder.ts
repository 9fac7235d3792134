import { setField } from '../classes.js';
import { NodeBuffer } from '../kinds.js';
import { Unreadable } from '../parcel.js';
import { packedClass, registeredClass, type LocalClass } from '../rewrite.js';
import { copyOf, makeView } from '../views.js';
import { builderFor, type Builder } from './builders.js';
import { alignUp, bytesAt, FEW_BYTES, Tag, View, VIEWS } from './format.js';
import type { Memory } from './memory.js';
import { endOfText, readText, RunReader } from './text.js';

function fail(message: string): never {
  throw new Error(message);
}

/** For an object that nothing points to. */
const ONCE = -1;
const MANY_FIELDS = 32;

/** Reads one value that an `Encoder` wrote. */
export class Decoder {
  readonly #memory: Memory;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #start: number;
  readonly #local: LocalClass | undefined;
  #position: number;
  #run: RunReader | undefined;
  #builders: Builder[] | undefined;
  #repeated: Map<number, unknown> | undefined;

  constructor(memory: Memory, start: number, local?: LocalClass) {
    this.#memory = memory;
    this.#bytes = memory.bytes;
    this.#view = memory.view;
    this.#start = start;
    this.#local = local;
    this.#position = start;
  }

  read(): unknown {
    const tag: Tag = this.#byte();
    switch (tag) {
      case Tag.Short:
        return this.#run!.next(this.#byte());
      case Tag.Int:
        return this.#view.getInt32(this.#advance(4), true);
      case Tag.Float:
        return this.#float();
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Array:
        return this.#array(ONCE);
      case Tag.Shape:
      case Tag.NewShape: {
        const builder = this.#builder(tag);
        return builder.literal ? builder.literal(this) : builder.fill(builder.create(), this);
      }
      case Tag.Run:
        this.#openRun();
        return this.read();
      case Tag.Latin1:
      case Tag.Utf16:
      case Tag.Utf8: {
        const at = this.#position - 1;
        this.#position = endOfText(this.#memory, at);
        return readText(this.#memory, at);
      }
      default:
        return this.#other(tag & ~Tag.Repeated, tag & Tag.Repeated ? this.#position - 1 - this.#start : ONCE);
    }
  }

  /** @param offset by which a `Repeat` will ask for it, perhaps from inside it */
  #other(tag: Tag, offset: number): unknown {
    switch (tag) {
      case Tag.Repeat:
        return (
          this.#repeated?.get(this.#count()) ?? fail('what pack() gives must not lead back to the instance')
        );
      case Tag.Array:
        return this.#array(offset);
      case Tag.Shape:
      case Tag.NewShape: {
        const builder = this.#builder(tag);
        return builder.fill(this.#keep(offset, builder.create()), this);
      }
      case Tag.Fields:
        return this.#view.getUint32(this.#position, true) > MANY_FIELDS
          ? this.#dictionary(offset)
          : this.#fields(this.#keep(offset, {}));
      case Tag.Sparse: {
        const array = this.#keep(offset, new Array<unknown>(this.#count()));
        this.#position++;
        return this.#fields(array);
      }
      case Tag.Map: {
        const map = this.#keep(offset, new Map());
        for (let left = this.#count(); left > 0; left--) map.set(this.read(), this.read());
        return map;
      }
      case Tag.Set: {
        const set = this.#keep(offset, new Set());
        for (let left = this.#count(); left > 0; left--) set.add(this.read());
        return set;
      }
      case Tag.Instance:
        return this.#instance(offset);
      default:
        return this.#keep(offset, this.#leaf(tag));
    }
  }

  #leaf(tag: Tag): unknown {
    switch (tag) {
      case Tag.Date:
        return new Date(this.#float());
      case Tag.Ints:
        return this.#ints();
      case Tag.Floats:
        return this.#floats();
      case Tag.View:
        return this.#typedView();
      case Tag.ArrayBuffer:
        return this.#binary().buffer;
      case Tag.BigInt:
        return this.#view.getBigInt64(this.#advance(8), true);
      case Tag.RegExp:
        return new RegExp(this.read() as string, this.read() as string);
      case Tag.PackedInstance:
        return packedClass(this.read() as string, this.#local).unpack(this.read());
      default:
        return fail('its bytes are malformed');
    }
  }

  #keep<T>(offset: number, object: T): T {
    if (offset === ONCE) return object;
    this.#repeated ??= new Map();
    this.#repeated.set(offset, object);
    return object;
  }

  /** Moves past `size` bytes. @returns where they start */
  #advance(size: number): number {
    const start = this.#position;
    this.#position = start + size;
    return start;
  }

  #byte(): number {
    return this.#bytes[this.#advance(1)];
  }

  #count(): number {
    return this.#view.getUint32(this.#advance(4), true);
  }

  /** A count of things that take a byte or more each. It may come from a peer, and is checked before that much is allocated. */
  #length(): number {
    const length = this.#count();
    return length <= this.#bytes.length ? length : fail('its bytes are malformed');
  }

  #float(): number {
    return this.#view.getFloat64(this.#advance(8), true);
  }

  #openRun(): void {
    const at = this.#start + this.#count();
    if (this.#run) this.#position = this.#run.end;
    this.#run = new RunReader(this.#memory, at);
  }

  #builder(tag: Tag): Builder {
    if (tag === Tag.Shape) return this.#builders![this.#count()];
    const builder = builderFor(this.read() as string);
    this.#builders ??= [];
    this.#builders.push(builder);
    return builder;
  }

  #fields(object: object): object {
    for (let left = this.#count(); left > 0; left--) setField(object, this.read() as string, this.read());
    return object;
  }

  /** With no prototype until it is full, so that no key needs a check. */
  #dictionary(offset: number): object {
    const object = this.#keep(offset, Object.create(null) as Record<string, unknown>);
    for (let left = this.#count(); left > 0; left--) object[this.read() as string] = this.read();
    return Object.setPrototypeOf(object, Object.prototype) as object;
  }

  // Each kind of array is made in a place of its own, as V8 learns from the place what an array will hold.

  #array(offset: number): unknown[] {
    const items = this.#keep(offset, new Array<unknown>(this.#length()));
    for (let i = 0; i < items.length; i++) items[i] = this.read();
    return items;
  }

  #ints(): number[] {
    const numbers = this.#numbers(Int32Array) as Int32Array;
    const items = new Array<number>(numbers.length);
    for (let i = 0; i < numbers.length; i++) items[i] = numbers[i];
    return items;
  }

  #floats(): number[] {
    const numbers = this.#numbers(Float64Array) as Float64Array;
    const items = new Array<number>(numbers.length);
    for (let i = 0; i < numbers.length; i++) items[i] = numbers[i];
    return items;
  }

  #numbers(type: Int32ArrayConstructor | Float64ArrayConstructor): ArrayBufferView {
    const count = this.#count();
    const numbers = new type(this.#memory.buffer as ArrayBuffer, alignUp(this.#position), count);
    this.#position = numbers.byteOffset + numbers.byteLength;
    return numbers;
  }

  #instance(offset: number): object {
    const { prototype } = registeredClass(this.read() as string, false);
    const object = this.#other(this.#byte(), offset) as object;
    return prototype ? (Object.setPrototypeOf(object, prototype) as object) : object;
  }

  /** Gives a `Buffer` where there are such, unless it is small and `plain`. */
  #binary(plain = false): Uint8Array<ArrayBuffer> {
    const length = this.#length();
    const start = bytesAt(this.#position, length);
    this.#position = start + length;
    if (length > FEW_BYTES) return copyOf(this.#memory.buffer, start, length);
    // So few bytes live on V8's heap until their buffer is asked for, which makes them ten times cheaper.
    const bytes = plain || !NodeBuffer ? new Uint8Array(length) : NodeBuffer.alloc(length);
    for (let i = 0; i < length; i++) bytes[i] = this.#bytes[start + i];
    return bytes;
  }

  #typedView(): object {
    const kind: View = this.#byte();
    const offset = this.read() as number;
    const size = this.read() as number;
    const isBuffer = kind === View.Buffer;
    const ownsBuffer =
      this.#bytes[this.#position] === Tag.ArrayBuffer &&
      this.#view.getUint32(this.#position + 1, true) === size;
    let view: object;
    if (ownsBuffer && (isBuffer || (kind === View.Uint8Array && size <= FEW_BYTES))) {
      this.#position++;
      view = this.#binary(!isBuffer);
    } else if (isBuffer && NodeBuffer) view = NodeBuffer.from(this.read() as ArrayBuffer, offset, size);
    else
      view = makeView({
        type: VIEWS[isBuffer ? View.Uint8Array : kind],
        buffer: this.read() as ArrayBuffer,
        byteOffset: offset,
        byteLength: size,
      });
    return view;
  }
}

/** For where a value that can't be read must fail only its own task. */
export function tryDecode(memory: Memory, start: number): unknown {
  if (memory.bytes[start] === Tag.Int) return memory.view.getInt32(start + 1, true);
  try {
    return new Decoder(memory, start).read();
  } catch (error) {
    return new Unreadable(error);
  }
}
