// Several values in one buffer. Each is a record, as in a ring of replies: a word that is not read, the size of the
// whole record, and the encoding. So a run of a ring's records is a batch as it stands.
import { BATCH_BYTES, VALUE_BYTES } from '../batch.js';
import { packForHost, type Batch, type BatchReader, type Packed } from '../parcel.js';
import { MOVED_BYTES, type Route } from '../survey.js';
import { copyOf } from '../views.js';
import { tryDecode } from './decoder.js';
import { encodeOrPack, portLimits, toPacked } from './encode.js';
import { alignUp, pad } from './format.js';
import { borrow, giveBack, Memory } from './memory.js';

const HEADER = 8;
const LITTLE_ENDIAN = /* @__PURE__ */ (() => new Uint8Array(Uint16Array.of(1).buffer)[0] === 1)();

export class ByteBatch implements Batch {
  count = 0;
  #memory: Memory | undefined;
  #length = 0;

  get full(): boolean {
    return this.#length > BATCH_BYTES - VALUE_BYTES - HEADER;
  }

  add(value: unknown, route: Route): number | Packed {
    // A stream's chunk is copied once that way, and three times by way of its encoding.
    if (ArrayBuffer.isView(value) && value.byteLength > MOVED_BYTES && !route.copies)
      return packForHost(value, route);
    this.#memory ??= borrow(BATCH_BYTES);
    const memory = this.#memory;
    const start = this.#length + HEADER;
    const size = encodeOrPack(value, false, portLimits(route), { memory, start, end: start + VALUE_BYTES });
    if (typeof size !== 'number') return toPacked(size, route);
    const whole = HEADER + alignUp(size);
    memory.view.setUint32(start - HEADER, 0);
    memory.view.setUint32(start - HEADER + 4, whole, LITTLE_ENDIAN);
    this.#length = pad(memory.bytes, start + size);
    this.count++;
    return whole;
  }

  take(): ArrayBuffer | undefined {
    const memory = this.#memory;
    const batch = memory && this.count > 0 ? copyOf(memory.buffer, 0, this.#length).buffer : undefined;
    if (memory) giveBack(memory);
    this.#memory = undefined;
    this.#length = 0;
    this.count = 0;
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
    this.size = this.#memory.view.getUint32(this.#position + 4, LITTLE_ENDIAN);
    this.#position += Math.max(this.size, HEADER);
    return tryDecode(this.#memory, start);
  }
}
