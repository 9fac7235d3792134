import { encodeOrPack, NO_ROOM, toPacked, type Encoded } from '../codec/encode.js';
import { alignUp } from '../codec/format.js';
import { giveBack, Memory } from '../codec/memory.js';
import { roomFor, textTagOf, writeText } from '../codec/text.js';
import { seal, type JobSpec } from '../protocol/jobs.js';
import { routeOf } from '../protocol/send.js';
import type { Packed } from '../values/parcel.js';
import { copyBytes } from '../values/views.js';
import { JobArea } from './job-area.js';
import { Area, SlotWord, stateOf } from './layout.js';

/** Beyond what a job is expected to take, as the encoder looks for room a step ahead. */
const SLACK = 64;

/** The next pool uses it again. Areas left to the collector pile up, and malloc then keeps their pages. */
let idleArea: WeakRef<JobArea> | undefined;

/** Writes jobs to the area, and holds the arguments of one that does not fit. */
export class JobWriter {
  #area: JobArea | undefined;
  /** The size of the last job's arguments, which is the best guess at the next. */
  #expected = 0;
  #target: string | undefined;
  #targetWords!: Int32Array;
  #argumentsAt = 0;
  #end = 0;
  #held: { job: JobSpec; packed: Encoded | Packed } | undefined;
  readonly #times: Float64Array;

  /** @param words the board */
  constructor(private readonly words: Int32Array) {
    this.#times = new Float64Array(words.buffer);
  }

  get area(): JobArea {
    if (!this.#area) [this.#area, idleArea] = [idleArea?.deref() ?? new JobArea(), undefined];
    return this.#area;
  }

  /** Call when no worker is left that has the area. */
  dropIdleArea(): void {
    if (this.#area?.count === 0) [idleArea, this.#area] = [new WeakRef(this.#area), undefined];
  }

  /**
   * Writes a job for `commit`. After false its arguments are held, encoded, for the next try or for `takeHeld`.
   * @param canWait if the area seems too full, encode nothing
   */
  write(job: JobSpec, canWait: boolean): boolean {
    const { area } = this;
    if (job.target !== this.#target) this.#useTarget(job.target);
    const words = this.#targetWords;
    const head = words.length * 4;
    let size: number;
    if (this.#held?.job === job) size = this.#place(head);
    else if (area.seek(head + this.#expected + SLACK, this.words) || !canWait)
      size = this.#encode(job, head, canWait);
    else return false;
    if (size < 0) return false;
    for (let i = 0, at = area.start >> 2; i < words.length; i++) area.words[at + i] = words[i];
    this.#expected = size;
    this.#argumentsAt = area.start + head;
    this.#end = this.#argumentsAt + alignUp(size);
    return true;
  }

  #useTarget(target: string): void {
    const tag = textTagOf(target);
    const memory = new Memory(new ArrayBuffer(alignUp(roomFor(target, tag))));
    this.#target = target;
    this.#targetWords = new Int32Array(memory.buffer, 0, alignUp(writeText(memory, 0, target, tag)) >> 2);
  }

  /** @returns the size of the arguments, or -1 if they are held */
  #encode(job: JobSpec, head: number, ahead: boolean): number {
    const { memory, start, end } = this.area;
    const room = job.live || end - start < head + SLACK ? NO_ROOM : { memory, start: start + head, end };
    const limits = { route: routeOf(job), maxLeaf: Area.MaxJob };
    const written = encodeOrPack(seal(job), !job.carried, limits, room, ahead);
    if (typeof written === 'number') return written;
    if ('size' in written) this.#expected = Math.min(written.size, Area.MaxJob);
    this.dropHeld();
    this.#held = { job, packed: written };
    return this.#place(head);
  }

  /** Copies the held arguments to the area. @returns their size, or -1 */
  #place(head: number): number {
    const { area } = this;
    const { job, packed } = this.#held!;
    if ('parcel' in packed) return -1;
    const { memory, size } = packed;
    if (job.live || size > Area.MaxJob || !area.seek(head + alignUp(size), this.words)) return -1;
    copyBytes(memory.bytes.subarray(0, size), area.memory.bytes, area.start + head);
    this.dropHeld();
    return size;
  }

  /** Gives the job that was just written to a slot. */
  commit(slot: number, { flags, expiresAt = 0 }: JobSpec): void {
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

  /** The job whose arguments are held. */
  get holding(): JobSpec | undefined {
    return this.#held?.job;
  }

  takeHeld(): Packed {
    const { packed } = this.#held!;
    this.#held = undefined;
    return toPacked(packed, {});
  }

  dropHeld(): void {
    if (this.#held && 'memory' in this.#held.packed) giveBack(this.#held.packed.memory);
    this.#held = undefined;
  }
}
