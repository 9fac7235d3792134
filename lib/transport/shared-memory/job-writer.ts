import { EncodedCopy } from '../../values/codec/copy.js';
import { tryEncode } from '../../values/codec/encode.js';
import type { Limits } from '../../values/codec/encoder.js';
import { alignUp } from '../../values/codec/format.js';
import { Memory } from '../../values/codec/memory.js';
import { roomFor, textTagOf, writeText } from '../../values/codec/text.js';
import type { OutgoingJob } from '../protocol/jobs.js';
import { JobArea } from './job-area.js';
import { Area, SlotWord, stateOf } from './layout.js';
import { Shelf } from './shelf.js';

/** Beyond what a job takes, as the encoder looks for room a step ahead. */
const SLACK = 64;
/** The most that a primitive takes, apart from its text. */
const PRIMITIVE_BYTES = 24;
/** A longer string is worth a look at how wide its characters are. */
const SHORT_TEXT = 1024;

const LIMITS: Limits = { route: {}, maxLeaf: Area.MaxJob };

const idleAreas = new Shelf<JobArea>();

/** The most bytes that a list of primitives takes once it is encoded. */
function roomForPrimitives(values: unknown[]): number {
  let room = PRIMITIVE_BYTES * values.length;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (typeof value !== 'string') continue;
    room += value.length > SHORT_TEXT ? roomFor(value, textTagOf(value)) : 3 * value.length;
  }
  return room;
}

/** Writes jobs to the area. */
export class JobWriter {
  #area: JobArea | undefined;
  #target: string | undefined;
  #targetWords!: Int32Array;
  #argumentsAt = 0;
  #end = 0;
  readonly #times: Float64Array;

  /** @param words the board */
  constructor(private readonly words: Int32Array) {
    this.#times = new Float64Array(words.buffer);
  }

  get area(): JobArea {
    this.#area ??= idleAreas.take() ?? new JobArea();
    return this.#area;
  }

  /** Call when no worker is left that has the area. */
  dropIdleArea(): void {
    if (this.#area?.count !== 0) return;
    idleAreas.put(this.#area);
    this.#area = undefined;
  }

  /**
   * Writes a job for `commit`. It runs none of the user's code.
   * @returns false if the area is too full, or the job can go only by a port
   */
  write({ target, args, copy, live }: OutgoingJob): boolean {
    if (live || (copy && !(copy instanceof EncodedCopy))) return false;
    const { area } = this;
    if (target !== this.#target) this.#useTarget(target);
    const words = this.#targetWords;
    const head = words.length * 4;
    const room = copy ? copy.size : roomForPrimitives(args);
    if (room > Area.MaxJob || !area.seek(head + room + SLACK, this.words)) return false;

    const start = area.start + head;
    copy?.writeTo(area.memory, start);
    const size = copy
      ? copy.size
      : tryEncode(args, true, LIMITS, { memory: area.memory, start, end: area.end });
    // The codec leaves a huge bigint to the host.
    if (typeof size !== 'number') return false;
    for (let i = 0, at = area.start >> 2; i < words.length; i++) area.words[at + i] = words[i];
    this.#argumentsAt = start;
    this.#end = start + alignUp(size);
    return true;
  }

  #useTarget(target: string): void {
    const tag = textTagOf(target);
    const memory = new Memory(new ArrayBuffer(alignUp(roomFor(target, tag))));
    this.#target = target;
    this.#targetWords = new Int32Array(memory.buffer, 0, alignUp(writeText(memory, 0, target, tag)) >> 2);
  }

  /** Gives the job that was just written to a slot. */
  commit(slot: number, { flags, expiresAt = 0 }: OutgoingJob): void {
    const { area, words } = this;
    const state = stateOf(slot);
    words[state + SlotWord.Flags] = flags;
    words[state + SlotWord.TargetAt] = area.start;
    words[state + SlotWord.ArgumentsAt] = this.#argumentsAt;
    this.#times[(state + SlotWord.ExpiresAt) >> 1] = expiresAt;
    area.take(slot, this.#end);
  }

  release(slot: number): void {
    this.#area?.release(slot);
  }
}
