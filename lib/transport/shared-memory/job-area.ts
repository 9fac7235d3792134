import { Memory } from '../../values/codec/memory.js';
import { Area, Slot, SlotWord, stateOf } from './layout.js';

const PAGE_SHIFT = 15;
const PAGES = Area.Bytes >> PAGE_SHIFT;
/** After this many bytes it goes back to the first free pages, so that a light load touches few of them. */
const STRIDE = 1 << 18;

const isRead = (board: Int32Array, slot: number): boolean =>
  Atomics.load(board, stateOf(slot) + SlotWord.ArgumentsAt) === 0;

/**
 * Keeps track of which parts of the job area are in use. Requests are written one after another into a stretch
 * of free pages, and a page is free again when every job on it has ended or been read.
 */
export class JobArea {
  readonly memory = new Memory(new SharedArrayBuffer(Area.Bytes));
  readonly words = new Int32Array(this.memory.buffer);
  /** The free stretch in which the next job is written. */
  start = 0;
  end = 0;
  /** How many jobs are in it. */
  count = 0;
  readonly #users = new Uint16Array(PAGES);
  /** For each slot, the first page of its job and the one after its last. */
  readonly #first = new Uint16Array(Slot.Count);
  readonly #after = new Uint16Array(Slot.Count);
  #strideEnd = 0;

  /** Makes the free stretch at least this long, if it can. */
  seek(size: number, board: Int32Array): boolean {
    if (this.end - this.start >= size && this.start < this.#strideEnd) return true;
    if (this.#find(size)) return true;
    // A long task would otherwise hold its pages for as long as it runs. Small ones are not worth the look.
    for (let slot = 0; slot < Slot.Count; slot++)
      if (this.#after[slot] - this.#first[slot] > 1 && isRead(board, slot)) this.release(slot);
    return this.#find(size) || this.end - this.start >= size;
  }

  #find(size: number): boolean {
    const users = this.#users;
    for (let first = 0, after; first < PAGES; first = after + 1) {
      for (after = first; after < PAGES && users[after] === 0;) after++;
      if ((after - first) << PAGE_SHIFT < size) continue;
      this.start = first << PAGE_SHIFT;
      this.end = after << PAGE_SHIFT;
      this.#strideEnd = this.start + STRIDE;
      return true;
    }
    return false;
  }

  /** Gives a slot the free stretch up to `end`. */
  take(slot: number, end: number): void {
    const first = this.start >> PAGE_SHIFT;
    const after = ((end - 1) >> PAGE_SHIFT) + 1;
    this.#first[slot] = first;
    this.#after[slot] = after;
    for (let page = first; page < after; page++) this.#users[page]++;
    this.start = end;
    this.count++;
  }

  release(slot: number): void {
    const after = this.#after[slot];
    if (after === 0) return;
    for (let page = this.#first[slot]; page < after; page++) this.#users[page]--;
    this.#first[slot] = 0;
    this.#after[slot] = 0;
    this.count--;
  }
}
