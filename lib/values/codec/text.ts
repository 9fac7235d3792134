// Strings as bytes. Node's `Buffer` copies a string as it lies in memory. A browser has only UTF-8 for that,
// which loses lone surrogates, so a string with one goes by a loop there.
import { NodeBuffer } from '../kinds.js';
import { copyOf } from '../views.js';
import { alignUp, pad, Tag } from './format.js';
import { borrow, giveBack, type Memory } from './memory.js';

/** The tag and the count. */
const HEADER = 5;
/** Up to here a loop is quicker than a native call. */
const SHORT = 24;

// V8 answers both at once for a string that it stores with one byte a character.
const WIDE = /[^\0-\xff]/;
const LONE_SURROGATE = /\p{Cs}/u;

function contains(text: string, pattern: RegExp): boolean {
  // The last string that matched stays alive in `RegExp.input`.
  return pattern.test(text) && /^/.test('');
}

// Some browsers' encoders and decoders refuse shared memory, so both work on private memory.
let utf8Encoder: InstanceType<typeof TextEncoder> | undefined;
let utf8Decoder: InstanceType<typeof TextDecoder> | undefined;

export type TextTag = Tag.Latin1 | Tag.Utf16 | Tag.Utf8;

export function textTagOf(text: string): TextTag {
  if (text.length <= SHORT) {
    for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) > 255) return Tag.Utf16;
    return Tag.Latin1;
  }
  if (NodeBuffer) return contains(text, WIDE) ? Tag.Utf16 : Tag.Latin1;
  return contains(text, LONE_SURROGATE) ? Tag.Utf16 : Tag.Utf8;
}

/** The most bytes that `writeText` takes. */
export const roomFor = (text: string, tag: TextTag): number =>
  HEADER + 7 + text.length * (tag - Tag.Latin1 + 1);

/** @returns where it ends */
export function writeText({ bytes, view }: Memory, at: number, text: string, tag: TextTag): number {
  const { length } = text;
  let start = at + HEADER;
  let size = length;
  if (tag === Tag.Latin1) {
    if (length > SHORT) (bytes as Buffer).write(text, start, length, 'latin1');
    else for (let i = 0; i < length; i++) bytes[start + i] = text.charCodeAt(i);
  } else if (tag === Tag.Utf16) {
    start = pad(bytes, start);
    size = 2 * length;
    if (length > SHORT && NodeBuffer) (bytes as Buffer).write(text, start, size, 'utf16le');
    else for (let i = 0; i < length; i++) view.setUint16(start + 2 * i, text.charCodeAt(i), true);
  } else {
    const scratch = borrow(3 * length);
    utf8Encoder ??= new TextEncoder();
    size = utf8Encoder.encodeInto(text, scratch.bytes).written;
    start = pad(bytes, start);
    bytes.set(scratch.bytes.subarray(0, size), start);
    giveBack(scratch);
  }
  bytes[at] = tag;
  view.setUint32(at + 1, size, true);
  return start + size;
}

function startOf({ bytes }: Memory, at: number): number {
  const start = at + HEADER;
  return bytes[at] === Tag.Latin1 ? start : alignUp(start);
}

export const endOfText = (memory: Memory, at: number): number =>
  startOf(memory, at) + memory.view.getUint32(at + 1, true);

export function readText(memory: Memory, at: number): string {
  const { bytes, buffer } = memory;
  const tag: Tag = bytes[at];
  const start = startOf(memory, at);
  const size = memory.view.getUint32(at + 1, true);
  if (tag === Tag.Latin1 && size <= SHORT) return readShort(bytes, start, size);
  if (tag === Tag.Utf8) {
    const scratch = borrow(size);
    scratch.bytes.set(bytes.subarray(start, start + size));
    utf8Decoder ??= new TextDecoder('utf-8', { ignoreBOM: true });
    const text = utf8Decoder.decode(scratch.bytes.subarray(0, size));
    giveBack(scratch);
    return text;
  }
  if (NodeBuffer)
    return (bytes as Buffer).toString(tag === Tag.Latin1 ? 'latin1' : 'utf16le', start, start + size);
  const copy = copyOf(buffer, start, size);
  const codes = tag === Tag.Latin1 ? copy : new Uint16Array(copy.buffer);
  let text = '';
  for (let i = 0; i < codes.length; i += 4096) text += fromCodes(codes.subarray(i, i + 4096));
  return text;
}

/** V8 copies a slice of a string that is shorter than this. A longer slice keeps all of that string alive. */
const LEAST_SHARED_SLICE = 13;

/** What Node's `toString` calls, once it has checked its arguments, which takes half as long again. */
interface Slices {
  latin1Slice?(start: number, end: number): string;
  ucs2Slice?(start: number, end: number): string;
}

/** Reads the strings of a run in order. None of them keeps another alive. */
export class RunReader {
  /** Where the run's text ends. */
  readonly end: number;
  readonly #memory: Memory;
  readonly #at: number;
  readonly #tag: Tag;
  readonly #start: number;
  #text: string | undefined;
  #read = 0;

  constructor(memory: Memory, at: number) {
    this.#memory = memory;
    this.#at = at;
    this.#tag = memory.bytes[at];
    this.#start = startOf(memory, at);
    this.end = endOfText(memory, at);
  }

  next(length: number): string {
    const from = this.#read;
    const to = from + length;
    this.#read = to;
    if (length < LEAST_SHARED_SLICE) return this.#wholeText().slice(from, to);
    const bytes = this.#memory.bytes as Slices;
    const start = this.#start;
    if (this.#tag === Tag.Latin1 && bytes.latin1Slice) return bytes.latin1Slice(start + from, start + to);
    if (this.#tag === Tag.Utf16 && bytes.ucs2Slice) return bytes.ucs2Slice(start + 2 * from, start + 2 * to);
    // Joining copies the characters, which adding would not.
    const text = this.#wholeText();
    return [text[from], text.slice(from + 1, to)].join('');
  }

  #wholeText(): string {
    this.#text ??= readText(this.#memory, this.#at);
    return this.#text;
  }
}

const fromCodes = (codes: ArrayLike<number>): string => String.fromCharCode.apply(null, codes as number[]);

function readShort(bytes: Uint8Array, start: number, length: number): string {
  const codes = new Array<number>(length);
  for (let i = 0; i < length; i++) codes[i] = bytes[start + i];
  return fromCodes(codes);
}
