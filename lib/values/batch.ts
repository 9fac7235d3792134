import { isPrimitive } from './kinds.js';
import {
  codec,
  pack,
  snapshot,
  tryOpenParcel,
  type Batch,
  type BatchReader,
  type Packed,
  type Parcel,
} from './parcel.js';
import type { Route } from './survey.js';

export const BATCH_BYTES = 1 << 15;
/** A larger value travels alone. */
export const VALUE_BYTES = 1 << 13;

/** A batch where there is no codec: the parcel of each value, and then its size. */
class CloneBatch implements Batch {
  #items: unknown[] = [];
  #bytes = 0;

  get count(): number {
    return this.#items.length / 2;
  }

  get full(): boolean {
    return this.#bytes > BATCH_BYTES;
  }

  add(value: unknown, route: Route): number | Packed {
    const packed = pack(value, route);
    if (packed.bytes > VALUE_BYTES || packed.moves?.size || packed.risks) return packed;
    this.#items.push((isPrimitive(value) ? packed : snapshot(packed)).parcel, packed.bytes);
    this.#bytes += packed.bytes;
    return packed.bytes;
  }

  take(): unknown[] | undefined {
    this.#bytes = 0;
    return this.count > 0 ? this.#items.splice(0) : undefined;
  }
}

export const openBatch = (): Batch => codec.openBatch?.() ?? new CloneBatch();

/** Each value is decoded as it is asked for. */
export function readBatch(batch: ArrayBuffer | unknown[]): BatchReader {
  if (!Array.isArray(batch)) return codec.readBatch!(batch);
  let next = 0;
  return {
    size: 0,
    done: false,
    read() {
      const parcel = batch[next] as Parcel;
      this.size = batch[next + 1] as number;
      next += 2;
      this.done = next === batch.length;
      return tryOpenParcel(parcel);
    },
  };
}
