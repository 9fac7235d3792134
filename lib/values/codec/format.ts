/**
 * The encoding of values: a tag byte, then what is named here. Numbers are little-endian but for those of `Ints` and
 * `Floats`, a count is 32 bits, and an offset counts from the value's first byte, which is at a multiple of 8.
 * Padding is zeros, up to the next such. Nothing is stored in it, so it may change with `PROTOCOL_VERSION`.
 */
export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  /** i32 */
  Int,
  /** f64 */
  Float,
  /** i64 */
  BigInt,
  /** The count of bytes, then one for each character */
  Latin1,
  /** The count of bytes, padding, then two for each code unit */
  Utf16,
  /** The count of bytes, padding, then those */
  Utf8,
  /** Short strings are joined in runs. This opens one: the offset of its text, then the text of the one before. */
  Run,
  /** The next string of the open run: its length, as a byte */
  Short,
  /** The offset of an object that came earlier */
  Repeat,
  /** The count, then the items */
  Array,
  /** The count, padding, then an i32 for each item */
  Ints,
  /** The count, padding, then an f64 for each item */
  Floats,
  /** An array with holes or named fields: its length, then what follows `Fields` */
  Sparse,
  /** The count, then a key and a value for each field */
  Fields,
  /** The keys as JSON text, then the values */
  NewShape,
  /** The count of the `NewShape`s before the one that has its keys, then the values */
  Shape,
  /** The count, then a key and a value for each entry */
  Map,
  /** The count, then the members */
  Set,
  /** f64 */
  Date,
  /** The source and the flags */
  RegExp,
  /** The name of a registered class, then the object with its fields */
  Instance,
  /** The name of a registered class, then what its `pack` gave */
  PackedInstance,
  /** The count of bytes, padding if they are many, then those */
  ArrayBuffer,
  /** An index in `VIEWS`, as a byte; the offset in its buffer; its length in bytes; the buffer */
  View,
  /** Added to the tag of an object that a `Repeat` points to */
  Repeated = 128,
}

export const VIEWS = [
  'Buffer',
  'Uint8Array',
  'Float64Array',
  'Float32Array',
  'Int32Array',
  'Uint32Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int8Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
  'DataView',
];

export const enum View {
  Buffer,
  Uint8Array,
}

/** Up to this many bytes are copied by a loop. More are aligned, or a copy to shared memory goes byte by byte. */
export const FEW_BYTES = 64;

export const alignUp = (offset: number): number => offset + (-offset & 7);

/** Memory is used again, and what was there before may not go to another process. @returns where the padding ends */
export function pad(bytes: Uint8Array, offset: number): number {
  for (; offset & 7; offset++) bytes[offset] = 0;
  return offset;
}

/** The offset at which the bytes of an `ArrayBuffer` begin, given the offset after its count. */
export const bytesAt = (offset: number, length: number): number =>
  length > FEW_BYTES ? alignUp(offset) : offset;
