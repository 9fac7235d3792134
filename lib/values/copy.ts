// Makes a `Copy`, with the codec where that can be done and otherwise with the host's own clone.
import { baseOf } from './classes.js';
import { cloneAround, isSharedMemory } from './clone-around.js';
import { addMove } from './moves.js';
import { codec, packForHost, ParcelKind, snapshot, type Copy, type Packed } from './parcel.js';
import { OPAQUE_BYTES, Survey, type Route } from './survey.js';
import type { Check } from './thrown.js';
import { partsOf } from './views.js';

export interface CopyRoute extends Route {
  /** Throws for what the transport refuses. A clone may have lost the signs of that. */
  readonly check?: Check;
}

/** What a clone's object takes on the heap, beyond what a survey counts for its fields. */
const OBJECT_BYTES = 64;

const byteLengthOf = (item: object): number => (item as Partial<ArrayBuffer>).byteLength ?? 0;

/** What a clone takes for an opaque object, such as shared memory or a `Blob`, whose contents it only points to. */
const HANDLE_BYTES = 256;

function sizeOfClone({ bytes, objects, opaque }: Survey, givenAway: object[]): number {
  const movedBytes = givenAway.reduce((sum, item) => sum + byteLengthOf(item), 0);
  const copiedBytes = Math.max(0, bytes - movedBytes - opaque.length * OPAQUE_BYTES);
  return copiedBytes + objects * OBJECT_BYTES + opaque.length * HANDLE_BYTES;
}

/** Whether cloning this object would copy, or refuse, something that is to be moved. */
function showsMoved(object: object, moves: Set<object>): boolean {
  if (ArrayBuffer.isView(object)) return moves.has(partsOf(object).buffer);
  if (baseOf(object) === 'ImageData') return showsMoved((object as { data: object }).data, moves);
  return moves.has(object);
}

/** Like `snapshot`, but what is to be moved or shared is left as it is. The copy points to the original. */
export function snapshotAround({ parcel, bytes, moves = new Set(), risks }: Packed): Packed {
  const isLeftOut = (object: object): boolean => showsMoved(object, moves) || isSharedMemory(object);
  return { parcel: cloneAround(parcel, isLeftOut), bytes, moves, risks };
}

/** Throws if another subscription has moved something of it since it was packed. */
export function checkUnmoved(packed: Packed): Packed {
  const checked = new Set<object>();
  for (const item of packed.moves ?? []) addMove(checked, item);
  return packed;
}

/** A copy that the host's own clone made, as the codec can't carry the value or has not been loaded. */
export class Clone implements Copy {
  readonly size: number;
  readonly givesAway: boolean;
  readonly #packed: Packed;
  readonly #triedCodec = codec.copy !== undefined;

  /** Throws if the value can't be sent. */
  constructor(
    value: unknown,
    private readonly route: CopyRoute,
  ) {
    route.check?.(value);
    const survey = new Survey(value, route);
    // This comes first, as it adds to the survey what the `pack` of a registered class gives.
    const packed = packForHost(value, route, survey);
    const givenAway = [...survey.moves].filter(item => !survey.ownCopies.has(item));
    this.size = sizeOfClone(survey, givenAway);
    this.givesAway = givenAway.length > 0;
    this.#packed = this.givesAway ? snapshotAround(packed) : snapshot(packed);
  }

  /** An isolated page fetches the codec after its first tasks are subscribed, and only bytes can be written ahead. */
  encodeIfNowPossible(): Copy | undefined {
    const [kind, value] = this.#packed.parcel;
    const isPlain = kind === ParcelKind.Value && !this.givesAway;
    return isPlain && !this.#triedCodec ? codec.copy?.(value, false, this.route) : undefined;
  }

  pack(): Packed {
    return checkUnmoved(this.#packed);
  }

  free(): void {}
}

/**
 * Throws if the value can't be sent.
 * @param isList it is a list of arguments, which needs none of an array's checks
 */
export const copyValue = (value: unknown, isList: boolean, route: CopyRoute): Copy =>
  codec.copy?.(value, isList, route) ?? new Clone(value, route);
