import type { EncodedCopy } from '../../values/codec/copy.js';
import { encodeOrPack, toExactlyPacked, toPacked, type Encoded } from '../../values/codec/encode.js';
import type { Limits } from '../../values/codec/encoder.js';
import { alignUp, pad } from '../../values/codec/format.js';
import { giveBack, Memory } from '../../values/codec/memory.js';
import { WAKE_UP } from '../protocol/commands.js';
import { Flag } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { sendPacked, type Copy, type Packed } from '../../values/parcel.js';
import { copyBytes } from '../../values/views.js';
import { advance, clear, offsetOf, Ring, RingWord } from './layout.js';

const COPYING: Limits = { route: {}, maxLeaf: Ring.MaxRecord };
const MOVING: Limits = { ...COPYING, route: { moveBuffers: true } };

/** With less room than this, no value is begun. */
const LEAST_ROOM = 256;

/** Writes a worker's replies to its ring, and blocks the worker while that is full. */
export class ReplyWriter {
  readonly #ring: Memory;
  readonly #words: Int32Array;
  #written = 0;
  /** The value of `RingWord.Read` when it was last read. */
  #read = 0;
  /** The size of the last record that is in the ring, which is the best guess at the next. */
  #expected = 0;
  #byPort = false;

  constructor(
    private readonly link: Link,
    ring: SharedArrayBuffer,
  ) {
    this.#ring = new Memory(ring);
    this.#words = new Int32Array(ring);
  }

  /**
   * Writes the value of the next record. Throws if it can't be sent.
   * @returns the size of the record
   */
  write(value: unknown, header: number, flags: number): number {
    this.#awaitRoom(Math.min(this.#expected + LEAST_ROOM, Ring.MaxRecord));
    const start = offsetOf(this.#written);
    const room = { memory: this.#ring, start: start + header, end: start + this.#room() };
    const isRelayed = (flags & Flag.Relay) !== 0;
    const limits = flags & Flag.AutoTransfer ? MOVING : COPYING;
    const written = encodeOrPack(value, false, limits, room, isRelayed);
    if (typeof written !== 'number') return this.#place(written, header, isRelayed);
    this.#byPort = false;
    this.#expected = pad(this.#ring.bytes, room.start + written) - start;
    return this.#expected;
  }

  /** Like `write`, for a value that was copied earlier. */
  writeCopy(copy: Copy | EncodedCopy, header: number): number {
    const size = header + alignUp(copy.size);
    if (!('writeTo' in copy) || size > Ring.MaxRecord) return this.#place(copy.pack(), header, false);
    this.#awaitRoom(size);
    const start = offsetOf(this.#written) + header;
    copy.writeTo(this.#ring, start);
    pad(this.#ring.bytes, start + copy.size);
    this.#byPort = false;
    return size;
  }

  #place(packed: Encoded | Packed, header: number, isRelayed: boolean): number {
    const whole = header + alignUp('parcel' in packed ? packed.bytes : packed.size);
    const size = Math.min(whole, Ring.MaxRecord);
    const byPort = whole > size || 'parcel' in packed;
    this.#awaitRoom(size);
    if (byPort) {
      // A relayed value may be bound for a process, to which every byte of its buffer would be written.
      const forPort = isRelayed ? toExactlyPacked(packed) : toPacked(packed, {});
      sendPacked(forPort, (parcel, moves) => this.link.post(parcel, moves));
      // Cloning may have called a getter that logged.
      this.#awaitRoom(size);
    } else {
      const start = offsetOf(this.#written) + header;
      copyBytes(packed.memory.bytes.subarray(0, packed.size), this.#ring.bytes, start);
      pad(this.#ring.bytes, start + packed.size);
      giveBack(packed.memory);
    }
    this.#byPort = byPort;
    this.#expected = byPort ? 0 : size;
    return size;
  }

  writeTimes(startedAt: number, runTime: number): void {
    const start = offsetOf(this.#written);
    this.#ring.view.setFloat64(start + 8, startedAt, true);
    this.#ring.view.setFloat64(start + 16, runTime, true);
  }

  /** Reveals the record that was written. @param canWait see `RingWord.PoolResting` */
  publish(head: number, slot: number, size: number, canWait = false): void {
    const words = this.#words;
    const first = offsetOf(this.#written) >> 2;
    words[first] = head | (this.#byPort ? Ring.ByPort : 0) | (slot << 16);
    words[first + 1] = size;
    this.#written = advance(this.#written, size);
    Atomics.store(words, RingWord.Written, this.#written);
    if (clear(words, RingWord.PoolAsleep) || (!canWait && clear(words, RingWord.PoolResting)))
      this.link.post(WAKE_UP);
  }

  /** The size of the largest record that fits. The margin is free whenever the end of the ring is. */
  #room(): number {
    const free = Ring.Size - ((this.#written - this.#read) | 0);
    return free >= Ring.Size - (this.#written & (Ring.Size - 1))
      ? Ring.MaxRecord
      : Math.min(free, Ring.MaxRecord);
  }

  #awaitRoom(size: number): void {
    const words = this.#words;
    for (let look = 0; this.#room() < size; look++) {
      if (look > 0) Atomics.store(words, RingWord.Blocked, 1);
      this.#read = Atomics.load(words, RingWord.Read);
      if (look > 0 && this.#room() < size) Atomics.wait(words, RingWord.Blocked, 1);
    }
  }
}
