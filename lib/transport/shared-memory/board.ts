import type { SentJob } from '../protocol/channel.js';
import { JobWriter } from './job-writer.js';
import { BOARD_BYTES, BoardWord, List, ownerOf, Slot, stateOf, Ticket, ticketFor } from './layout.js';

/** A worker as the board knows it. */
export interface Member<J> {
  readonly active: boolean;
  wake(): void;
  claimed(job: J): void;
}

/**
 * The pool's side of the board. All of a pool's workers take from its one list, so writing jobs ahead
 * keeps their order, none is stuck behind a long task, and a worker's death leaves the unstarted ones alone.
 */
export class Board<J extends SentJob> {
  readonly buffer = new SharedArrayBuffer(BOARD_BYTES);
  readonly words = new Int32Array(this.buffer);
  /** The job in each slot. */
  readonly jobs = new Array<J | undefined>(Slot.Count).fill(undefined);
  readonly members = new Map<number, Member<J>>();
  readonly writer = new JobWriter(this.words);
  /** The ticket in each slot, or 0: the pool's own copy, which costs no shared read. */
  readonly #tickets = new Int32Array(Slot.Count);
  readonly #free = Array.from({ length: Slot.Count }, (_, i) => Slot.Count - 1 - i);
  #lastOwner = 0;
  #directSerial = 0;
  #listed = 0;
  #published = 0;
  /** The pool knows what became of every listed ticket before this one. */
  #swept = 0;
  #sleeps = 0;
  #spin = false;

  /** @returns the number by which the worker marks its claims */
  join(member: Member<J>): number {
    this.#lastOwner++;
    this.members.set(this.#lastOwner, member);
    return this.#lastOwner;
  }

  leave(owner: number): void {
    this.members.delete(owner);
    if (this.members.size === 0) this.writer.dropIdleArea();
  }

  get full(): boolean {
    return this.#free.length === 0;
  }

  /** Whether `list` can be called. */
  hasRoom(): boolean {
    if (((this.#listed - this.#swept) | 0) >= List.Size) this.sweep();
    return !this.full && ((this.#listed - this.#swept) | 0) < List.Size;
  }

  /** Lists the job that was just written, for `publish` to reveal. */
  list(job: J): void {
    this.words[BoardWord.List + (this.#listed & List.Mask)] = this.#open(job, Ticket.Listed, this.#listed);
    this.#listed = (this.#listed + 1) | 0;
  }

  /** Reveals what was listed, and wakes the workers that may take it. */
  publish(): void {
    if (this.#published === this.#listed) return;
    this.#published = this.#listed;
    Atomics.store(this.words, BoardWord.Listed, this.#published);
    const sleeps = Atomics.load(this.words, BoardWord.Sleeps);
    if (sleeps === this.#sleeps) return;
    this.#sleeps = sleeps;
    for (const member of this.members.values()) if (member.active) member.wake();
  }

  /** Opens a slot for a job that is meant for one worker. */
  openDirect(job: J, byPort: boolean): number {
    this.#directSerial = (this.#directSerial + 1) | 0;
    return this.#open(job, byPort ? Ticket.Direct | Ticket.ByPort : Ticket.Direct, this.#directSerial);
  }

  #open(job: J, kind: number, serial: number): number {
    const slot = this.#free.pop()!;
    job.slot = slot;
    this.jobs[slot] = job;
    if (!(kind & Ticket.ByPort)) this.writer.commit(slot, job);
    const ticket = ticketFor(kind, serial, slot);
    this.#tickets[slot] = ticket;
    // A plain write will do: no worker learns this ticket before the atomic store that publishes it.
    this.words[stateOf(slot)] = ticket;
    return ticket;
  }

  revoke({ slot }: J): boolean {
    const ticket = this.#tickets[slot];
    if (Atomics.compareExchange(this.words, stateOf(slot), ticket, 0) !== ticket) return false;
    this.release(slot);
    return true;
  }

  release(slot: number): void {
    this.jobs[slot] = undefined;
    this.#tickets[slot] = 0;
    this.writer.release(slot);
    this.#free.push(slot);
  }

  /** The job listed at a position, unless it has ended or was revoked. */
  #listedAt(position: number): J | undefined {
    const ticket = this.words[BoardWord.List + (position & List.Mask)];
    const slot = ticket & Ticket.SlotMask;
    return this.#tickets[slot] === ticket ? this.jobs[slot] : undefined;
  }

  /** Tells each member which listed jobs it has claimed. True if no listed job is left open. */
  sweep(): boolean {
    if (this.#swept === this.#listed) return true;
    for (; this.#swept !== this.#listed; this.#swept = (this.#swept + 1) | 0) {
      const job = this.#listedAt(this.#swept);
      if (!job) continue;
      const state = Atomics.load(this.words, stateOf(job.slot));
      if (state > 0) break;
      this.members.get(ownerOf(state))?.claimed(job);
    }
    // Busy workers don't move the cursor past void tickets, and it must never fall a lap behind.
    for (;;) {
      const cursor = Atomics.load(this.words, BoardWord.Cursor);
      const lag = (this.#swept - cursor) | 0;
      if (lag <= 0) break;
      Atomics.compareExchange(this.words, BoardWord.Cursor, cursor, this.#swept);
    }
    return this.#swept === this.#listed;
  }

  /** Takes back every listed job that is still open. Afterwards each member knows all of its claims. */
  recall(): J[] {
    const recalled: J[] = [];
    // From the last, or a worker could pass over a revoked job and start one that comes after it.
    for (let position = this.#listed; position !== this.#swept;) {
      position = (position - 1) | 0;
      const job = this.#listedAt(position);
      if (job && !this.revoke(job)) break;
      if (job) recalled.push(job);
    }
    this.sweep();
    return recalled.reverse();
  }

  allowSpin(spin: boolean): void {
    if (spin !== this.#spin) Atomics.store(this.words, BoardWord.Spin, spin ? 1 : 0);
    this.#spin = spin;
  }
}
