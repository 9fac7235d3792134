import { Decoder } from '../../values/codec/decoder.js';
import { NO_ROOM, portLimits, tryEncode, type Encoded } from '../../values/codec/encode.js';
import { alignUp, pad } from '../../values/codec/format.js';
import { giveBack, Memory } from '../../values/codec/memory.js';
import { toParcel, Unreadable } from '../../values/parcel.js';
import type { Check } from '../../values/thrown.js';
import { deserialize, serializeWhole } from './serialize.js';
import { TooLarge, type SizeLimit } from './size-limit.js';

/**
 * A frame is its own length, as 32 bits; as many that are 0 if the codec wrote its message, and 1 if V8 did; then the
 * message. It is padded to a multiple of 8, so that the next one is aligned too.
 */
const HEADER = 8;

/** Node writes less than 2 GiB at a time, and a frame is written at once. */
const LIMIT: SizeLimit = { bytes: 2 ** 31 - 2 * HEADER, text: 'a process, which is 2 GiB' };

/** The child's descriptors for the pool's messages and for its own. */
export const enum Fd {
  /** Under Node's permission model, which lets no socket but a standard stream be opened. */
  ConfinedCommands = 0,
  Commands = 3,
  Replies,
}

/** The variable that tells a child to use `Fd.ConfinedCommands`. Only its parent knows which pipes it has. */
export const COMMANDS_ON_STDIN = 'RXTHREADS_COMMANDS_ON_STDIN';

/** Throws for a message that can't leave this process. */
export function toFrame(message: unknown): Buffer {
  const encoded = tryEncode(message, false, portLimits({ copies: true }), NO_ROOM) as Encoded | undefined;
  const bytes = encoded
    ? (encoded.memory.bytes.subarray(0, encoded.size) as Buffer)
    : serializeWhole(message, LIMIT);
  if (bytes.length > LIMIT.bytes) throw new TooLarge(LIMIT);
  const frame = Buffer.allocUnsafe(alignUp(HEADER + bytes.length));
  frame.writeUInt32LE(frame.length);
  frame.writeUInt32LE(encoded ? 0 : 1, 4);
  pad(frame, HEADER + bytes.copy(frame, HEADER));
  if (encoded) giveBack(encoded.memory);
  return frame;
}

function fromFrame(frame: Buffer): unknown {
  try {
    if (frame.byteOffset & 7) frame = Buffer.from(frame);
    if (frame.readUInt32LE(4) === 1) return deserialize(frame.subarray(HEADER));
    return new Decoder(new Memory(frame.buffer), frame.byteOffset + HEADER).read();
  } catch (error) {
    return new Unreadable(error);
  }
}

/** Throws for a value that can't leave this process. */
export const checkFramable: Check = value => toFrame(toParcel(value));

/** Turns a stream of bytes back into messages. */
export class FrameReader {
  /** The frame that has partly come, or just its first word until that is whole. */
  #partial: Buffer | undefined;
  #filled = 0;

  /** @returns the messages that `chunk` completes. It is copied if it must be kept. */
  read(chunk: Buffer): unknown[] {
    const messages: unknown[] = [];
    for (let start = 0; start < chunk.length;) {
      if (!this.#partial) {
        const left = chunk.length - start;
        const length = left < 4 ? 4 : chunk.readUInt32LE(start);
        if (length <= left) {
          messages.push(fromFrame(chunk.subarray(start, start + length)));
          start += length;
          continue;
        }
        this.#partial = Buffer.allocUnsafe(length);
        this.#filled = 0;
      }
      const partial = this.#partial;
      const copied = chunk.copy(partial, this.#filled, start);
      start += copied;
      this.#filled += copied;
      if (this.#filled < partial.length) break;
      if (partial.length === 4) {
        this.#partial = Buffer.allocUnsafe(partial.readUInt32LE());
        partial.copy(this.#partial);
      } else {
        this.#partial = undefined;
        messages.push(fromFrame(partial));
      }
    }
    return messages;
  }
}
