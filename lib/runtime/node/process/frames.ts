import { Decoder } from '../../../channel/values/decoder.js';
import { Encoder } from '../../../channel/values/encoder.js';
import { Unreadable } from '../../../channel/values/parcel.js';
import { deserialize, serialize } from '../serialize.js';

/**
 * A frame is a 32-bit little-endian length, then that many bytes: `COMPACT` and a message in the channel's own
 * encoding, or what V8's serializer wrote, which never starts with that byte. V8's is many times slower to start.
 */
const HEADER = 4;
const COMPACT = 0;
const BLANK_HEADER = new Uint8Array(HEADER);

const scratch = Buffer.from(new ArrayBuffer(1 << 14));
const encoder = new Encoder(scratch.buffer);
const decoder = new Decoder(scratch.buffer);
/** Counts the uses of `scratch`, as a getter in one message may send another. */
let uses = 0;

/** The child's descriptors for the pool's messages and for its own. */
export const enum Fd {
  Commands = 3,
  Replies,
}

export function toFrame(message: unknown): Buffer {
  const use = ++uses;
  scratch[HEADER] = COMPACT;
  const compact = encoder.write(message, HEADER + 1, scratch.length, false) && use === uses;
  const frame = compact
    ? Buffer.from(scratch.subarray(0, encoder.position))
    : serialize(message, BLANK_HEADER);
  frame.writeUInt32LE(frame.length - HEADER);
  return frame;
}

function fromBody(body: Buffer): unknown {
  if (body[0] !== COMPACT) return deserialize(body);
  uses++;
  scratch.set(body);
  decoder.position = 1;
  return decoder.read();
}

/** Turns a stream of bytes back into messages. */
export class FrameReader {
  #chunks: Buffer[] = [];
  #size = 0;
  #needed = HEADER;

  /** @returns the messages that `chunk` completes. It is copied if it must be kept. */
  read(chunk: Buffer): unknown[] {
    const messages: unknown[] = [];
    if (this.#size + chunk.length < this.#needed) {
      this.#keep(chunk);
      return messages;
    }
    const bytes = this.#size === 0 ? chunk : Buffer.concat([...this.#chunks, chunk]);
    let start = 0;
    for (;;) {
      const left = bytes.length - start;
      this.#needed = HEADER + (left < HEADER ? 0 : bytes.readUInt32LE(start));
      if (left < this.#needed) break;
      try {
        messages.push(fromBody(bytes.subarray(start + HEADER, start + this.#needed)));
      } catch (error) {
        messages.push(new Unreadable(error));
      }
      start += this.#needed;
    }
    this.#chunks = [];
    this.#size = 0;
    if (start < bytes.length) this.#keep(bytes.subarray(start));
    return messages;
  }

  #keep(bytes: Buffer): void {
    this.#chunks.push(Buffer.from(bytes));
    this.#size += bytes.length;
  }
}
