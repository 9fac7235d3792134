// Several values in one buffer. Each is its size as 32 bits, padding, and its encoding.
import { Decoder } from '../values/decoder.js';
import { encodeInto } from '../values/encode.js';
import { alignUp } from '../values/format.js';
import { borrow, copyOf, giveBack, Memory } from '../values/memory.js';
import type { Packed, Route } from '../values/packed.js';

const HEADER = 8;
const BATCH_BYTES = 1 << 15;
/** A larger value travels alone. */
const VALUE_BYTES = 1 << 13;

const ROUTE: Route = { maxBuffer: VALUE_BYTES, maxText: VALUE_BYTES, moves: true };

export class BatchWriter {
  count = 0;
  readonly #route: Route;
  #memory: Memory | undefined;
  #length = 0;

  /** @param refusesLive see `Route` */
  constructor(refusesLive = false) {
    this.#route = { ...ROUTE, refusesLive };
  }

  get full(): boolean {
    return this.#length > BATCH_BYTES - VALUE_BYTES - HEADER;
  }

  /** @returns the size of the value, or else the value, encoded, if it must travel alone */
  add(value: unknown): number | Packed {
    const memory = (this.#memory ??= borrow(BATCH_BYTES));
    const start = this.#length + HEADER;
    const size = encodeInto(value, false, this.#route, false, memory, start, start + VALUE_BYTES);
    if (typeof size !== 'number') return size;
    memory.view.setUint32(start - HEADER, size, true);
    this.#length = start + alignUp(size);
    this.count++;
    return size;
  }

  /** Gives the batch, if it has a value, and starts another. */
  take(): ArrayBuffer | undefined {
    const memory = this.#memory;
    const batch = memory && this.count > 0 ? copyOf(memory.buffer, 0, this.#length).buffer : undefined;
    if (memory) giveBack(memory);
    this.#memory = undefined;
    this.#length = this.count = 0;
    return batch;
  }
}

export class BatchReader {
  /** The size of the last value that was read. */
  size = 0;
  readonly #memory: Memory;
  #position = 0;

  constructor(batch: ArrayBuffer) {
    this.#memory = new Memory(batch);
  }

  get done(): boolean {
    return this.#position === this.#memory.bytes.length;
  }

  /** Throws for a value that can't be read. */
  read(): unknown {
    const start = this.#position + HEADER;
    this.size = this.#memory.view.getUint32(this.#position, true);
    this.#position = start + alignUp(this.size);
    return new Decoder(this.#memory, start).read();
  }
}
