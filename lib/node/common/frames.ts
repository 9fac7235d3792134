import { Decoder } from '../../values/decoder.js';
import { pack } from '../../values/encode.js';
import { alignUp } from '../../values/format.js';
import { giveBack, Memory } from '../../values/memory.js';
import type { Extras } from '../../values/packed.js';
import { AS_COPY, restoreClasses, Unreadable } from '../../values/parcel.js';
import { deserialize, refuseHostObjects, serialize } from './serialize.js';

/**
 * A frame is its own length, and that of the encoded message if anything follows it, as 32 bits each; the message;
 * then what was put aside,
 * as V8 serializes it. It is padded to a multiple of 8, so that the next one is aligned too.
 */
const HEADER = 8;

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
export function toFrame(message: unknown, route = AS_COPY): Buffer {
  const { memory, size, extras } = pack(message, route);
  refuseHostObjects(extras);
  const aside = extras && serialize([extras.aside, extras.classed]);
  const length = HEADER + size + (aside?.length ?? 0);
  const frame = Buffer.allocUnsafe(alignUp(length)).fill(0, length);
  frame.writeUInt32LE(frame.length);
  frame.writeUInt32LE(aside ? size : 0, 4);
  (memory.bytes as Buffer).copy(frame, HEADER, 0, size);
  aside?.copy(frame, HEADER + size);
  giveBack(memory);
  return frame;
}

function fromFrame(frame: Buffer): unknown {
  try {
    if (frame.byteOffset & 7) frame = Buffer.from(frame);
    const asideAt = frame.readUInt32LE(4);
    const [aside, classed] = (asideAt > 0 ? deserialize(frame.subarray(HEADER + asideAt)) : []) as [
      unknown[]?,
      Extras['classed']?,
    ];
    restoreClasses(classed);
    return new Decoder(new Memory(frame.buffer), frame.byteOffset + HEADER, aside).read();
  } catch (error) {
    return new Unreadable(error);
  }
}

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
          messages.push(fromFrame(chunk.subarray(start, (start += length))));
          continue;
        }
        this.#partial = Buffer.allocUnsafe(length);
        this.#filled = 0;
      }
      const partial = this.#partial;
      const copied = chunk.copy(partial, this.#filled, start);
      start += copied;
      if ((this.#filled += copied) < partial.length) break;
      if (partial.length === 4) partial.copy((this.#partial = Buffer.allocUnsafe(partial.readUInt32LE())));
      else {
        this.#partial = undefined;
        messages.push(fromFrame(partial));
      }
    }
    return messages;
  }
}
