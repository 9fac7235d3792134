import { Encoder } from './encoder.js';
import type { Memory } from './memory.js';
import type { Packed, Route } from './packed.js';
import { writeNumber } from './writer.js';

let shared: Encoder | undefined;
let active: Encoder | undefined;

/**
 * Encodes a value between `start`, a multiple of 8, and `end`, which is at least 16 further on. What can't be cloned is put aside, and so is refused
 * only when it is posted.
 *
 * @param isList it is a list of arguments, which needs none of an array's checks
 * @param moveBuffers move every `ArrayBuffer` that the value owns whole, marked or not
 * @returns its size if all of it is in `room`, or else the value in private memory
 */
export function encodeInto(
  value: unknown,
  isList: boolean,
  route: Route,
  moveBuffers: boolean,
  room: Memory | undefined,
  start: number,
  end: number,
): number | Packed {
  // The commonest flood is of numbers.
  if (typeof value === 'number' && room && !active) return writeNumber(room, start, value);
  // A getter in one value may send another, by logging for one, and that may be given the same room.
  const outer = active;
  if (outer && !outer.spilled) outer.spill();
  const encoder = (active = outer ? new Encoder() : (shared ??= new Encoder()));
  try {
    return encoder.write(value, isList, route, moveBuffers, room, start, end);
  } finally {
    encoder.clear();
    active = outer;
  }
}

/** Encodes a value in private memory. */
export const pack = (value: unknown, route: Route, moveBuffers = false): Packed =>
  encodeInto(value, false, route, moveBuffers, undefined, 0, 0) as Packed;
