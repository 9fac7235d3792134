import { bytesAt, FEW_BYTES, Tag } from './format.js';
import { borrow, copyBytes, giveBack, Memory } from './memory.js';
import { roomFor, textTagOf, writeText } from './text.js';

/**
 * Strings up to `SHORT_TEXT` are joined in runs, and a run is written and read with one native call. A string that
 * is cut from a run keeps all of it alive, so a run ends at `RUN_LENGTH`.
 */
export const SHORT_TEXT = 128;
const RUN_LENGTH = 512;

/** The most that is written after one look for room, unless more is asked for. */
const STEP = 16;

const NOWHERE = /* @__PURE__ */ new Memory(new ArrayBuffer(0));

/** Writes bytes into the room that it is given, and moves to private memory if they outgrow that. */
export class Writer {
  memory!: Memory;
  /** Whether `memory` is private. The value then starts at its beginning. */
  spilled = false;
  protected bytes!: Uint8Array;
  protected view!: DataView;
  protected start = 0;
  protected position = 0;
  #limit = 0;
  #run = '';
  /** The offset of the open run's `Tag.Run`, or -1. */
  #runAt = -1;

  /** @param start a multiple of 8 */
  protected begin(room: Memory | undefined, start: number, end: number): void {
    this.spilled = !room;
    this.#runAt = -1;
    this.#run = '';
    this.position = this.start = room ? start : 0;
    room ??= borrow(STEP);
    this.#use(room, this.spilled ? room.bytes.length : end);
  }

  /** Lets go of the memory, which may be large. */
  clear(): void {
    this.#use(NOWHERE, 0);
  }

  #use(memory: Memory, end: number): void {
    this.memory = memory;
    this.bytes = memory.bytes;
    this.view = memory.view;
    this.#limit = end - STEP;
  }

  /** How many bytes are written, and so the offset of the next. */
  get size(): number {
    return this.position - this.start;
  }

  protected reserve(length: number): void {
    if (this.position + length > this.#limit) this.spill(length);
  }

  /** Moves what is written to private memory that has room for `length` bytes more. */
  spill(length = 0): void {
    const { memory, size } = this;
    // Pages cost nothing until they are touched, and each move copies everything.
    const larger = borrow(Math.max(size + length + 4096, Math.min(size * 4, size + (1 << 28))));
    copyBytes(this.bytes.subarray(this.start, this.position), larger.bytes, 0);
    if (this.spilled) giveBack(memory);
    this.spilled = true;
    this.start = 0;
    this.position = size;
    this.#use(larger, larger.bytes.length);
  }

  protected tag(tag: number): void {
    this.reserve(0);
    this.bytes[this.position++] = tag;
  }

  protected counted(tag: Tag, count: number): void {
    this.tag(tag);
    this.view.setUint32(this.position, count, true);
    this.position += 4;
  }

  /** Corrects the count of the tag at this offset. */
  protected recount(offset: number, count: number): void {
    this.view.setUint32(this.start + offset + 1, count, true);
  }

  protected float(tag: Tag, value: number): void {
    this.tag(tag);
    this.view.setFloat64(this.position, value, true);
    this.position += 8;
  }

  protected number(value: number): void {
    if (isInt(value)) this.counted(Tag.Int, value);
    else this.float(Tag.Float, value);
  }

  protected bigint(value: bigint): void {
    if (BigInt.asIntN(64, value) !== value) {
      this.tag(Tag.HugeInt);
      return this.string(String(value));
    }
    this.tag(Tag.BigInt);
    this.view.setBigInt64(this.position, value, true);
    this.position += 8;
  }

  protected string(text: string): void {
    if (text.length > SHORT_TEXT) return this.#text(text);
    if (this.#runAt < 0 || this.#run.length > RUN_LENGTH) {
      const at = this.size;
      this.counted(Tag.Run, 0);
      this.endRun();
      this.#runAt = at;
    }
    this.tag(Tag.Short);
    this.bytes[this.position++] = text.length;
    this.#run += text;
  }

  protected endRun(): void {
    if (this.#runAt < 0) return;
    this.recount(this.#runAt, this.size);
    this.#text(this.#run);
    this.#run = '';
  }

  #text(text: string): void {
    const tag = textTagOf(text);
    this.reserve(roomFor(text, tag));
    this.position = writeText(this.memory, this.position, text, tag);
  }

  protected binary(source: Uint8Array): void {
    const { length } = source;
    this.counted(Tag.ArrayBuffer, length);
    this.reserve(length);
    const { bytes } = this;
    const at = this.start + bytesAt(this.size, length);
    if (length > FEW_BYTES) copyBytes(source, bytes, at);
    else for (let i = 0; i < length; i++) bytes[at + i] = source[i];
    this.position = at + length;
  }

  // These two read with `at`: V8 would turn the caller's array of floats into one of boxes to suit `items[i]`.

  /** Writes a long array if it holds only integers. */
  protected ints(items: unknown[]): boolean {
    const { length } = items;
    if (!isInt(at.call(items, 0)) || !isInt(at.call(items, -1))) return false;
    this.reserve(4 * length);
    const { view } = this;
    const first = this.position + 5;
    for (let i = 0; i < length; i++) {
      const item: unknown = at.call(items, i);
      if (!isInt(item)) return false;
      view.setInt32(first + 4 * i, item, true);
    }
    return this.#filled(Tag.Ints, length, 4);
  }

  /** Writes a long array if it holds only numbers. */
  protected floats(items: unknown[]): boolean {
    const { length } = items;
    if (typeof at.call(items, 0) !== 'number') return false;
    this.reserve(8 * length);
    const { view } = this;
    const first = this.position + 5;
    for (let i = 0; i < length; i++) {
      const item: unknown = at.call(items, i);
      if (typeof item !== 'number') return false;
      view.setFloat64(first + 8 * i, item, true);
    }
    return this.#filled(Tag.Floats, length, 8);
  }

  #filled(tag: Tag, count: number, width: number): true {
    this.counted(tag, count);
    this.position += count * width;
    return true;
  }
}

const { at } = Array.prototype;

const isInt = (value: unknown): value is number =>
  typeof value === 'number' && (value | 0) === value && !Object.is(value, -0);
