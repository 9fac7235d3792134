import type { Copy, Packed } from '../parcel.js';
import type { Route } from '../survey.js';
import { copyBytes, copyOf } from '../views.js';
import { parcelOfBytes, tryEncode, type Room } from './encode.js';
import { alignUp } from './format.js';
import { giveBack, Memory } from './memory.js';

/** Small copies lie side by side in slabs, as memory of its own would cost each more than its encoding does. */
const SLAB_BYTES = 1 << 15;
/** A slab with less room than this is left to the garbage collector, which frees it with its last copy. */
const LEAST_ROOM = 1 << 11;
/** Up to here a loop is quicker than making the views that a native copy needs. */
const FEW_BYTES = 256;
/** The host carries a larger string or buffer with fewer copies. It is too large for a pool's shared memory anyway. */
const MAX_LEAF = 1 << 22;

let slab: Room = { memory: undefined, start: 0, end: 0 };

/** A copy as the codec's bytes, which any transport can take as they are. */
export class EncodedCopy implements Copy {
  readonly givesAway = false;

  /** @param borrowed whether the memory is all its own, and is to be given back */
  constructor(
    private readonly memory: Memory,
    private readonly start: number,
    readonly size: number,
    private readonly route: Route,
    private borrowed: boolean,
  ) {}

  /** @param at a multiple of 8 */
  writeTo(target: Memory, at: number): void {
    const { memory, start, size } = this;
    if (size > FEW_BYTES) return copyBytes(memory.bytes.subarray(start, start + size), target.bytes, at);
    for (let i = 0; i < size; i += 4)
      target.view.setInt32(at + i, memory.view.getInt32(start + i, true), true);
  }

  pack(): Packed {
    return parcelOfBytes(copyOf(this.memory.buffer, this.start, this.size).buffer, this.size, this.route);
  }

  free(): void {
    if (this.borrowed) giveBack(this.memory);
    this.borrowed = false;
  }
}

/** Gives nothing for a value that is not for the codec. */
export function encodeCopy(value: unknown, isList: boolean, route: Route): EncodedCopy | undefined {
  if (slab.end - slab.start < LEAST_ROOM)
    slab = { memory: new Memory(new ArrayBuffer(SLAB_BYTES)), start: 0, end: SLAB_BYTES };
  const room = slab;
  const { start } = room;
  const written = tryEncode(value, isList, { route, maxLeaf: route.copies ? Infinity : MAX_LEAF }, room);
  if (written === undefined) return undefined;
  if (typeof written === 'number') {
    room.start = start + alignUp(written);
    return new EncodedCopy(room.memory!, start, written, route, false);
  }
  const { memory, size } = written;
  // Borrowed memory may be far larger than the value, and would be held for as long as its job waits.
  if (size * 4 >= memory.bytes.length) return new EncodedCopy(memory, 0, size, route, true);
  const exact = new Memory(copyOf(memory.buffer, 0, alignUp(size)).buffer);
  giveBack(memory);
  return new EncodedCopy(exact, 0, size, route, false);
}
