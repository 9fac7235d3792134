import { Flag, type JobSpec } from '../protocol/jobs.js';
import { encodeInto } from '../values/encode.js';
import { alignUp } from '../values/format.js';
import { copyBytes, giveBack, Memory } from '../values/memory.js';
import type { Packed, Route } from '../values/packed.js';
import { roomFor, textTagOf, writeText } from '../values/text.js';
import { JobArea } from './job-area.js';
import { Area, SlotWord, stateOf } from './layout.js';

const ROUTE: Route = { maxBuffer: Area.MaxJob, maxText: Area.MaxJob, moves: true, refusesLive: true };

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
  #held: { job: JobSpec; packed: Packed } | undefined;

  /** @param words the board */
  constructor(private readonly words: Int32Array) {}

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
    else if (area.seek(head + this.#expected + SLACK, this.words) || !canWait) size = this.#encode(job, head);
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
  #encode(job: JobSpec, head: number): number {
    const { memory, start, end } = this.area;
    const moving = (job.flags & Flag.AutoTransfer) !== 0;
    const room = job.live || end - start < head + SLACK ? undefined : memory;
    const written = encodeInto(job.args, true, ROUTE, moving, room, start + head, end);
    if (typeof written === 'number') return written;
    this.#expected = Math.min(written.size, Area.MaxJob);
    this.dropHeld();
    this.#held = { job, packed: written };
    return this.#place(head);
  }

  /** Copies the held arguments to the area. @returns their size, or -1 */
  #place(head: number): number {
    const { area } = this;
    const { job, packed } = this.#held!;
    const { memory, size, extras } = packed;
    if (extras || job.live || size > Area.MaxJob || !area.seek(head + alignUp(size), this.words)) return -1;
    copyBytes(memory.bytes.subarray(0, size), area.memory.bytes, area.start + head);
    this.dropHeld();
    return size;
  }

  /** Gives the job that was just written to a slot. */
  commit(slot: number, flags: number): void {
    const { area, words } = this;
    const state = stateOf(slot);
    words[state + SlotWord.Flags] = flags;
    words[state + SlotWord.TargetAt] = area.start;
    words[state + SlotWord.ArgumentsAt] = this.#argumentsAt;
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
    return packed;
  }

  dropHeld(): void {
    if (this.#held) giveBack(this.takeHeld().memory);
  }
}
