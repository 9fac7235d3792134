// Goes through arrays by index. Listing the keys of a long array takes ten times its memory, and listing its values
// boxes every float, so either can exhaust a heap that the array fits well.
import { platform } from '../platform/platform.js';

/** An array with fewer items than this is cheap to list. */
export const MANY_ITEMS = 1 << 14;
/** An array counts as sparse once it has shown more holes than this for each item, beyond `MANY_ITEMS` of them. */
const HOLES_PER_ITEM = 16;

/** To suit `array[index]`, V8 may turn the caller's array of floats into an array of boxes. */
export const itemAt = (array: unknown[], index: number): unknown => Array.prototype.at.call(array, index);

/** @returns `Infinity` for a sparse array, whose length may be billions */
export function countHoles(array: unknown[]): number {
  // A hole reads as `undefined`.
  if (!Array.prototype.includes.call(array, undefined)) return 0;
  let holes = 0;
  for (let index = 0; index < array.length; index++) {
    if (index in array) continue;
    holes++;
    const items = index + 1 - holes;
    if (holes > MANY_ITEMS + HOLES_PER_ITEM * items) return Infinity;
  }
  return holes;
}

const isKnownLongList = (array: unknown[]): boolean =>
  array.length >= MANY_ITEMS && platform.hasOnlyItems(array) && countHoles(array) < Infinity;

/** Whether a loop over the indices of an array is quick, and reaches all that the array holds. */
export function isList(array: unknown[]): boolean {
  if (isKnownLongList(array)) return true;
  const holes = countHoles(array);
  return holes < Infinity && Object.values(array).length === array.length - holes;
}

/** What an object or an array holds. That may be the array itself, so it must not be changed. */
export const valuesOf = (object: object): unknown[] =>
  Array.isArray(object) && isKnownLongList(object) ? object : Object.values(object);
