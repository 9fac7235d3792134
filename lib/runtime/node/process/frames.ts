import { Unreadable } from '../../../channel/values/parcel.js';
import { deserialize, serialize } from '../serialize.js';

/** A frame is a 32-bit little-endian length, then that many bytes of one serialized message. */
const HEADER = 4;

/** The child's descriptors for the pool's messages and for its own. */
export const enum Fd {
  /** Under Node's permission model, which lets no socket but a standard stream be opened. */
  ConfinedCommands = 0,
  Commands = 3,
  Replies,
}

export function toFrame(message: unknown): Buffer {
  const frame = serialize(message, HEADER);
  frame.writeUInt32LE(frame.length - HEADER);
  return frame;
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
        messages.push(deserialize(bytes.subarray(start + HEADER, start + this.#needed)));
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
