import { codec, type Packed } from '../parcel.js';
import type { LocalClass } from '../rewrite.js';
import { LARGE_BYTES } from '../survey.js';
import { ByteBatch, ByteBatchReader } from './batch.js';
import { encodeCopy } from './copy.js';
import { Decoder } from './decoder.js';
import { cool, encodeOrPack, NO_ROOM, portLimits, toPacked, type Encoded } from './encode.js';
import { giveBack, Memory } from './memory.js';

function decode(bytes: ArrayBuffer, local?: LocalClass): unknown {
  const memory = new Memory(bytes);
  const value = new Decoder(memory, 0, local).read();
  if (bytes.byteLength >= LARGE_BYTES) giveBack(memory);
  return value;
}

/** Lets this thread open what the codec has written, as either end of shared memory and any worker must. */
export function useDecoder(): void {
  Object.assign(codec, { decode, cool, readBatch: (bytes: ArrayBuffer) => new ByteBatchReader(bytes) });
}

/** Has the codec copy the arguments of this thread's jobs, which a pool with shared memory needs as bytes. */
export function useCodecForJobs(): void {
  useDecoder();
  codec.copy = encodeCopy;
}

/** Has the codec serve ports too, and copy a result that has to wait. */
export function useCodecForPorts(): void {
  useCodecForJobs();
  codec.pack = (value, route, keep) =>
    toPacked(encodeOrPack(value, false, portLimits(route), NO_ROOM) as Encoded | Packed, route, keep);
  codec.openBatch = () => new ByteBatch();
}
