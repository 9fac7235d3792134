// Typed arrays, `DataView`s and Node's `Buffer`s, read by their built-in getters.
import { intrinsic } from './classes.js';
import type { Range } from './coverage.js';
import { AS_IF_POOLED, NodeBuffer } from './kinds.js';

const TypedArray = /* @__PURE__ */ Object.getPrototypeOf(Uint8Array) as { prototype: object };

export interface ViewParts {
  /** The name of its built-in class. */
  type: string;
  buffer: ArrayBufferLike;
  byteOffset: number;
  byteLength: number;
}

export function partsOf(view: ArrayBufferView): ViewParts {
  const type = intrinsic<string>(TypedArray, Symbol.toStringTag, view) ?? 'DataView';
  const read = <T>(key: string): T => intrinsic<T>(type === 'DataView' ? DataView : TypedArray, key, view)!;
  return { type, buffer: read('buffer'), byteOffset: read('byteOffset'), byteLength: read('byteLength') };
}

const classNamed = (type: string): Uint8ArrayConstructor =>
  (globalThis as unknown as Record<string, Uint8ArrayConstructor>)[type];

export const elementSizeOf = (type: string): number => classNamed(type).BYTES_PER_ELEMENT ?? 1;

export function makeView({ type, buffer, byteOffset, byteLength }: ViewParts): object {
  const View = classNamed(type);
  return new View(buffer as ArrayBuffer, byteOffset, byteLength / elementSizeOf(type));
}

/** V8 clones the length and the offset of a view as 32 bits, and drops the rest without a word. */
export const MAX_VIEW_BYTES = 2 ** 32 - 1;

export function checkViewSize(bytes: number): void {
  if (bytes > MAX_VIEW_BYTES)
    throw new RangeError(
      'a typed array or a DataView must be under 4 GiB, and start in the first 4 GiB of its buffer',
    );
}

/** Throws for a view whose buffer has shrunk from under it, as cloning does. */
export function checkInBounds(view: ArrayBufferView, type: string): void {
  if (type === 'DataView') Reflect.get(DataView.prototype, 'byteLength', view);
  else Uint8Array.prototype.at.call(view, 0);
}

/** Whether a view stands for all of its buffer. See `AS_IF_POOLED` for the exception. */
export const coversAll = (view: object, buffer: ArrayBufferLike, byteLength: number): boolean =>
  byteLength === buffer.byteLength && !(byteLength < AS_IF_POOLED && NodeBuffer?.isBuffer(view));

export function canResize(buffer: ArrayBufferLike): boolean {
  return intrinsic<boolean>(ArrayBuffer, 'resizable', buffer) ?? false;
}

/** Bytes with a buffer of their own. They hold whatever the allocator left there, so all must be overwritten. */
export const allocateBytes = (length: number): Uint8Array<ArrayBuffer> =>
  NodeBuffer?.allocUnsafeSlow(length) ?? new Uint8Array(length);

/** To or from shared memory, `set` is thirty times slower unless both ends are aligned. `fill` is a plain copy. */
export function copyBytes(source: Uint8Array, target: Uint8Array, at: number): void {
  const { length } = source;
  if (length > 1024 && NodeBuffer?.isBuffer(target)) target.fill(source, at, at + length);
  else target.set(source, at);
}

/** The bytes of a range, at the end of a new buffer. Zeros come first, if they must to keep each view aligned. */
export function copyRange(buffer: ArrayBufferLike, { start, end, alignment }: Range): ArrayBuffer {
  const padding = start % alignment;
  const length = padding + end - start;
  checkViewSize(length);
  const copy = copyOf(buffer, start - padding, length);
  if (padding > 0) copy.fill(0, 0, padding);
  return copy.buffer;
}

/** In Node 20 no `Uint8Array` can span the largest buffers. */
export const copyBuffer = (buffer: ArrayBuffer): ArrayBuffer =>
  buffer.byteLength > MAX_VIEW_BYTES ? buffer.slice(0) : copyOf(buffer, 0, buffer.byteLength).buffer;

export function copyOf(buffer: ArrayBufferLike, start: number, length: number): Uint8Array<ArrayBuffer> {
  const copy = allocateBytes(length);
  copyBytes(new Uint8Array(buffer, start, length), copy, 0);
  return copy;
}
