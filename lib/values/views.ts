// Typed arrays, `DataView`s and Node's `Buffer`s, read by their built-in getters.
import { intrinsic, isArrayBuffer } from './classes.js';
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

export function makeView({ type, buffer, byteOffset, byteLength }: ViewParts): object {
  const View = (globalThis as unknown as Record<string, Uint8ArrayConstructor>)[type];
  return new View(buffer as ArrayBuffer, byteOffset, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
}

/** Whether it is a `Buffer` that must travel without the rest of its memory, which is often Node's slab and holds others. */
export const travelsAlone = (view: object, buffer: ArrayBufferLike, byteLength: number): boolean =>
  NodeBuffer?.isBuffer(view) === true &&
  (byteLength < buffer.byteLength || byteLength < AS_IF_POOLED) &&
  isArrayBuffer(buffer);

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

export function copyOf(buffer: ArrayBufferLike, start: number, length: number): Uint8Array<ArrayBuffer> {
  const copy = allocateBytes(length);
  copyBytes(new Uint8Array(buffer, start, length), copy, 0);
  return copy;
}
