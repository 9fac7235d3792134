// Several values in one buffer. Each is its size as 64 bits, and its encoding.
import { BATCH_BYTES, VALUE_BYTES } from '../values/batch.js';
import type { Batch, BatchReader, Packed } from '../values/parcel.js';
import type { Route } from '../values/survey.js';
import { copyOf } from '../values/views.js';
import { tryDecode } from './decoder.js';
import { encodeOrPack, portLimits, toPacked } from './encode.js';
import { alignUp, pad } from './format.js';
import { borrow, giveBack, Memory } from './memory.js';

const HEADER = 8;

export class ByteBatch implements Batch {
  count = 0;
  #memory: Memory | undefined;
  #length = 0;

  get full(): boolean {
    return this.#length > BATCH_BYTES - VALUE_BYTES - HEADER;
  }

  add(value: unknown, route: Route): number | Packed {
    const memory = (this.#memory ??= borrow(BATCH_BYTES));
    const start = this.#length + HEADER;
    const size = encodeOrPack(value, false, portLimits(route), { memory, start, end: start + VALUE_BYTES });
    if (typeof size !== 'number') return toPacked(size, route);
    memory.view.setUint32(start - HEADER, size, true);
    memory.view.setUint32(start - HEADER + 4, 0);
    this.#length = pad(memory.bytes, start + size);
    this.count++;
    return size;
  }

  take(): ArrayBuffer | undefined {
    const memory = this.#memory;
    const batch = memory && this.count > 0 ? copyOf(memory.buffer, 0, this.#length).buffer : undefined;
    if (memory) giveBack(memory);
    this.#memory = undefined;
    this.#length = this.count = 0;
    return batch;
  }
}

export class ByteBatchReader implements BatchReader {
  size = 0;
  readonly #memory: Memory;
  #position = 0;

  constructor(batch: ArrayBuffer) {
    this.#memory = new Memory(batch);
  }

  get done(): boolean {
    return this.#position === this.#memory.bytes.length;
  }

  read(): unknown {
    const start = this.#position + HEADER;
    this.size = this.#memory.view.getUint32(this.#position, true);
    this.#position = start + alignUp(this.size);
    return tryDecode(this.#memory, start);
  }
}
