/**
 * The compact encoding of common values: a tag byte, then the payload named here. Numbers are little-endian,
 * and every count is 16 bits, as no record is longer than that. BullMQ jobs are stored in it, so a tag
 * keeps its number and its meaning for ever.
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
  /** count, then a byte for each character */
  Latin1,
  /** count, then two bytes for each code unit */
  Utf16,
  /** count, then the items */
  Array,
  /** count, then a key and a value for each field */
  Object,
  /** f64 */
  Date,
  /** The index in `VIEWS` as a byte, or `VIEWS.length` for a Buffer; count; the bytes */
  View,
}

export const VIEWS = [Uint8Array, Uint8ClampedArray, Int32Array, Uint32Array, Float32Array, Float64Array];
