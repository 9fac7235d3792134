import { NodeBuffer } from '../kinds.js';
import { packForHost, ParcelKind, type Packed } from '../parcel.js';
import { LARGE_BYTES, Survey, type Route } from '../survey.js';
import { copyOf } from '../views.js';
import { Encoder, type Limits } from './encoder.js';
import { giveBack, type Memory } from './memory.js';
import { FOR_THE_HOST, writeNumber } from './writer.js';

/** An encoded value in private memory, which its holder gives back or sends. */
export interface Encoded {
  readonly value: unknown;
  readonly memory: Memory;
  readonly size: number;
  /** See `Encoder`. */
  readonly needsBytes: boolean;
}

/** Where a value may be written. `start` is a multiple of 8, and `end` is at least 16 further on. */
export interface Room {
  memory: Memory | undefined;
  start: number;
  end: number;
}

export const NO_ROOM: Room = { memory: undefined, start: 0, end: 0 };

/**
 * The codec is JavaScript, and each thread pays over 100 ms of CPU time for V8 to compile it, which a short job never
 * earns back. So the host's own clone carries the larger values until the codec would have saved that: this many objects.
 */
const WARM_UP_OBJECTS = 500_000;
/** A value with no more objects than this costs less to encode cold than to post. */
const FEW_OBJECTS = 16;
/** Spelling out keys is what the codec does worse than the host. It pays if no more than one object in this many needs that. */
const OBJECTS_PER_SHAPE = 4;
const MANY_SHAPES = 32;
/** After such a value the host carries this many objects, as each new try may cost several times the host's clone. */
const REST_OBJECTS = 500_000;

let objectsForHost = WARM_UP_OBJECTS;
let shared: Encoder | undefined;
let active: Encoder | undefined;

export function cool(): void {
  objectsForHost = WARM_UP_OBJECTS;
}

/** @returns its size if all of it is in the room, or else the value in private memory, unless it is not for the codec */
export function tryEncode(
  value: unknown,
  isList: boolean,
  limits: Limits,
  { memory, start, end }: Room,
  maxObjects = Infinity,
): number | Encoded | undefined {
  // The commonest flood is of numbers.
  if (typeof value === 'number' && memory && !active) return writeNumber(memory, start, value);
  // A getter in one value may send another, by logging for one, and that may be given the same room.
  const outer = active;
  if (outer && !outer.spilled) outer.spill();
  shared ??= new Encoder();
  const encoder = outer ? new Encoder() : shared;
  active = encoder;
  try {
    encoder.begin(memory, start, end);
    encoder.write(value, isList, limits, maxObjects);
    const { spilled, size, needsBytes, speltOut, objects } = encoder;
    if (speltOut > MANY_SHAPES && speltOut * OBJECTS_PER_SHAPE > objects) objectsForHost = REST_OBJECTS;
    return spilled ? { value, memory: encoder.memory, size, needsBytes } : size;
  } catch (error) {
    if (encoder.spilled) giveBack(encoder.memory);
    if (error === FOR_THE_HOST) return undefined;
    throw error;
  } finally {
    encoder.clear();
    active = outer;
  }
}

/**
 * Like `tryEncode`, but packs for the host's clone what that carries better.
 * @param eager it spares another thread a decoding, which is worth a cold codec
 */
export function encodeOrPack(
  value: unknown,
  isList: boolean,
  limits: Limits,
  room: Room,
  eager = false,
): number | Encoded | Packed {
  const { route } = limits;
  const cold = objectsForHost > 0 && !eager && !route.copies;
  const encoded = tryEncode(value, isList, limits, room, cold ? FEW_OBJECTS : Infinity);
  if (encoded !== undefined) return encoded;
  const survey = new Survey(value, route);
  objectsForHost -= survey.objects;
  return packForHost(value, route, survey);
}

/** The host clones so little sooner than a buffer can be made for it. */
const SMALL_BYTES = 256;

/**
 * Readies an encoded value for a port, and gives its memory back or away.
 * @param keep whether the value may change before it is sent
 */
export function toPacked(encoded: Encoded | Packed, route: Route, keep = true): Packed {
  if ('parcel' in encoded) return encoded;
  const { value, memory, size, needsBytes } = encoded;
  if (!keep && size <= SMALL_BYTES && !needsBytes && NodeBuffer) {
    giveBack(memory);
    return { parcel: [ParcelKind.Value, value], bytes: size };
  }
  // Large memory is moved rather than copied, if the value fills enough of it.
  const moved = !route.copies && size >= LARGE_BYTES && size * 8 > memory.bytes.length;
  const bytes = (moved ? memory : copyOf(memory.buffer, 0, size)).buffer as ArrayBuffer;
  if (!moved) giveBack(memory);
  return parcelOfBytes(bytes, size, route);
}

/** Like `toPacked`, in a buffer that holds the value and nothing else. */
export function toExactlyPacked(encoded: Encoded | Packed): Packed {
  if ('parcel' in encoded) return encoded;
  const { memory, size } = encoded;
  const bytes = copyOf(memory.buffer, 0, size).buffer;
  giveBack(memory);
  return parcelOfBytes(bytes, size, {});
}

/** @param bytes nobody else's, so that they can be moved */
export const parcelOfBytes = (bytes: ArrayBuffer, size: number, { copies }: Route): Packed => ({
  parcel: [ParcelKind.Bytes, bytes],
  bytes: size,
  moves: size > SMALL_BYTES && !copies ? new Set([bytes]) : undefined,
});

export const portLimits = (route: Route): Limits => ({
  route,
  maxLeaf: route.copies ? Infinity : LARGE_BYTES,
});
