import { copyBytes } from '../views.js';
import { FEW_BYTES, pad, Tag } from './format.js';
import { borrow, giveBack, Memory } from './memory.js';
import { roomFor, textTagOf, writeText } from './text.js';

/** Strings up to `SHORT_TEXT` are joined in runs of `RUN_LENGTH`, and a run is written with one native call. */
const SHORT_TEXT = 128;
const RUN_LENGTH = 1024;

/** The most that is written after one look for room, unless more is asked for. */
const STEP = 16;

/** Offsets have 32 bits. */
const MAX_BYTES = 2 ** 30;

/** Thrown on meeting what the host's own clone carries better, or alone can carry or refuse. */
export const FOR_THE_HOST = Symbol();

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
  #runRoom = -1;
  /** The offset of the open run's `Tag.Run`, or -1. */
  #runAt = -1;

  /** @param start a multiple of 8 */
  begin(room: Memory | undefined, start: number, end: number): void {
    this.spilled = !room;
    this.#runAt = -1;
    this.#runRoom = -1;
    this.#run = '';
    this.start = room ? start : 0;
    this.position = this.start;
    room ??= borrow(STEP);
    if (room === this.memory && !this.spilled) this.#limit = end - STEP;
    else this.#use(room, this.spilled ? room.bytes.length : end);
  }

  /** Lets go of memory that it has used much of. */
  clear(): void {
    if (this.spilled || this.size > 1024) this.#use(NOWHERE, 0);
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
    if (this.position + length > this.#limit) this.#grow(length);
  }

  #grow(length: number): void {
    if (this.size + length > MAX_BYTES) throw FOR_THE_HOST;
    this.spill(length);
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
    this.bytes[this.position] = tag;
    this.position++;
  }

  protected counted(tag: Tag, count: number): void {
    this.reserve(0);
    const { view, position } = this;
    view.setUint8(position, tag);
    view.setUint32(position + 1, count, true);
    this.position = position + 5;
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
    this.reserve(0);
    this.position += writeNumber(this.memory, this.position, value);
  }

  protected bigint(value: bigint): void {
    this.tag(Tag.BigInt);
    this.view.setBigInt64(this.position, value, true);
    this.position += 8;
  }

  protected string(text: string): void {
    // V8 has many kinds of string, and looks `length` up slowly unless it is shown that this is one.
    text = `${text}`;
    const { length } = text;
    if (length > SHORT_TEXT) return this.longText(text);
    if (this.#runRoom < length) this.#openRun();
    this.reserve(0);
    const { bytes, position } = this;
    bytes[position] = Tag.Short;
    bytes[position + 1] = length;
    this.position = position + 2;
    this.#runRoom -= length;
    this.#run += text;
  }

  #openRun(): void {
    const at = this.size;
    this.counted(Tag.Run, 0);
    this.endRun();
    this.#runAt = at;
    this.#runRoom = RUN_LENGTH;
  }

  protected endRun(): void {
    if (this.#runAt < 0) return;
    this.recount(this.#runAt, this.size);
    this.#text(this.#run);
    this.#run = '';
  }

  protected longText(text: string): void {
    this.#text(text);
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
    const at = length > FEW_BYTES ? pad(bytes, this.position) : this.position;
    if (length > FEW_BYTES) copyBytes(source, bytes, at);
    else for (let i = 0; i < length; i++) bytes[at + i] = source[i];
    this.position = at + length;
  }

  /** Writes a long array if it holds only numbers. */
  protected numbers(items: unknown[]): boolean {
    const { length } = items;
    // Apart from the loops, which other arrays would make several times slower.
    if (typeof items.at(0) !== 'number') return false;
    // V8 would turn the caller's array of floats into one of boxes to suit `items[i]`.
    let i = 0;
    while (i < length && isInt(items.at(i))) i++;
    const ints = i === length;
    for (; i < length; i++) if (typeof items.at(i) !== 'number') return false;
    const type = ints ? Int32Array : Float64Array;
    this.counted(ints ? Tag.Ints : Tag.Floats, length);
    this.reserve(length * type.BYTES_PER_ELEMENT);
    const at = pad(this.bytes, this.position);
    this.position = at + length * type.BYTES_PER_ELEMENT;
    new type(this.memory.buffer as ArrayBuffer, at, length).set(items as number[]);
    return true;
  }
}

/** @returns how many bytes it took */
export function writeNumber({ view }: Memory, at: number, value: number): number {
  if (isInt(value)) {
    view.setUint8(at, Tag.Int);
    view.setInt32(at + 1, value, true);
    return 5;
  }
  view.setUint8(at, Tag.Float);
  view.setFloat64(at + 1, value, true);
  return 9;
}

const isInt = (value: unknown): value is number =>
  typeof value === 'number' && (value | 0) === value && (value !== 0 || 1 / value > 0);
