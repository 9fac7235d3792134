// Values that travel by `postMessage`.
import { platform } from '../platform/platform.js';
import { Decoder } from './decoder.js';
import { pack } from './encode.js';
import { Tag } from './format.js';
import { NodeBuffer } from './kinds.js';
import { restorers } from './marks.js';
import { copyOf, giveBack, Memory } from './memory.js';
import { postMoving } from './moves.js';
import type { Extras, Packed, Route } from './packed.js';

/** Stands in for a message that arrived but could not be deserialized. */
export class Unreadable {
  constructor(readonly error: unknown) {}
}

/** A value ready for `postMessage`: itself, or its bytes and what was put aside. */
export type Parcel =
  [value: unknown] | [bytes: ArrayBuffer, aside?: Extras['aside'], classed?: Extras['classed']];

export type Post = (parcel: Parcel, moves?: object[]) => void;

/** The host clones so little sooner than a buffer can be made for it. */
const SMALL_BYTES = 256;
/** From here on, the memory that a value was encoded in is moved rather than copied, if the value fills enough of it. */
const LARGE_BYTES = 1 << 18;

/** A browser clones long text faster than it turns it into UTF-8 and back. */
export const BY_PORT: Route = { maxBuffer: LARGE_BYTES, maxText: NodeBuffer ? Infinity : 0, moves: true };
export const AS_COPY: Route = { maxBuffer: Infinity, maxText: Infinity, moves: false };
export const AS_PLAIN: Route = { ...AS_COPY, plain: true };

/** Hands `post` the parcel of an encoded value, with the things to move. */
export function sendPacked(packed: Packed, post: Post): void {
  const { value, memory, size, extras, needsBytes } = packed;
  if (size > SMALL_BYTES || needsBytes || extras?.classed.length) return sendBytes(packed, post);
  try {
    if (extras) postMoving(extras.moves, list => post([value], list));
    else post([value]);
    giveBack(memory);
  } catch (error) {
    // A browser refuses a Proxy, which it gives no way to tell from an object. The bytes have what it holds.
    if (extras) throw error;
    sendBytes(packed, post);
  }
}

/** Like `sendPacked`, for a value that may have changed since it was encoded. */
export function sendBytes({ memory, size, extras }: Packed, post: Post): void {
  const moved = size >= LARGE_BYTES && size * 8 > memory.bytes.length;
  const bytes = (moved ? memory : copyOf(memory.buffer, 0, size)).buffer as ArrayBuffer;
  if (!moved) giveBack(memory);
  const parcel: Parcel = [bytes, extras?.aside, extras?.classed];
  const own = size > SMALL_BYTES ? [bytes] : [];
  if (extras) postMoving(extras.moves, list => post(parcel, [...list, ...own]));
  else post(parcel, own);
}

/** Packs a value that is to be copied, perhaps many times. */
export function toParcel(value: unknown, route = AS_COPY): Parcel {
  const { memory, size, extras } = pack(value, route);
  const { buffer } = copyOf(memory.buffer, 0, size);
  giveBack(memory);
  return [buffer, extras?.aside, extras?.classed];
}

/**
 * The value, for a receiver that knows only structured cloning: itself, or a copy whose `Buffer`s have their own bytes.
 * @param buffers is given the `Buffer`s in it
 */
export function toCloneable({ value, memory, extras, needsBytes }: Packed, buffers?: object[]): unknown {
  const cloneable = needsBytes
    ? Object.assign(new Decoder(memory, 0, extras?.aside), { buffers }).read()
    : value;
  giveBack(memory);
  return cloneable;
}

/** Sends a value to a plain script, which opens no parcel. That still applies `transfer`, and guards the slab. */
export function sendCloneable(value: unknown, post: (cloneable: unknown, moves: object[]) => void): void {
  const packed = pack(value, { ...AS_PLAIN, moves: true });
  const cloneable = toCloneable(packed);
  postMoving(packed.extras?.moves ?? new Set(), list => post(cloneable, list));
}

export function restoreClasses(classed: Extras['classed'] | undefined): void {
  for (const [object, name] of classed ?? []) {
    if (name === 'Buffer') {
      Object.setPrototypeOf(object, (NodeBuffer ?? Uint8Array).prototype as object);
      continue;
    }
    if (!restorers.has(name)) platform.loadSync();
    const restorer = restorers.get(name);
    if (!restorer) throw new Error(`This bundle can't receive a ${name}. Add import 'rxthreads/sync' to it`);
    restorer(object);
  }
}

/** A parcel can be opened once. */
export function openParcel(parcel: Parcel): unknown {
  if (parcel.length === 1) return parcel[0];
  const [bytes, aside, classed] = parcel;
  restoreClasses(classed);
  const memory = new Memory(bytes);
  const value = new Decoder(memory, 0, aside).read();
  if (bytes.byteLength >= LARGE_BYTES) giveBack(memory);
  return value;
}

/** Like `openParcel`, for where a value that can't be read must fail only its own task. */
export function tryOpenParcel(parcel: Parcel | Unreadable): unknown {
  try {
    return parcel instanceof Unreadable ? parcel : openParcel(parcel);
  } catch (error) {
    return new Unreadable(error);
  }
}

/** Likewise for a value in shared memory. */
export function tryDecode(memory: Memory, start: number): unknown {
  if (memory.bytes[start] === Tag.Int) return memory.view.getInt32(start + 1, true);
  try {
    return new Decoder(memory, start).read();
  } catch (error) {
    return new Unreadable(error);
  }
}
