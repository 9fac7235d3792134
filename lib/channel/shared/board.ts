import type { Call } from '../channel.js';
import { BOARD_BYTES, BoardWord, List, ownerOf, Slot, stateOf, Ticket, ticketFor } from './layout.js';
import { RequestWriter } from './request-writer.js';

/** A worker as the board knows it. */
export interface Member<C> {
  readonly active: boolean;
  readonly asleep: boolean;
  wake(): void;
  claimed(call: C): void;
}

/**
 * The pool's side of the board. All of a pool's workers take from its one list, so writing requests ahead
 * keeps their order, none is stuck behind a long task, and a worker's death leaves the unstarted ones alone.
 */
export class Board<C extends Call> {
  readonly buffer = new SharedArrayBuffer(BOARD_BYTES);
  readonly words = new Int32Array(this.buffer);
  /** The call in each slot. */
  readonly calls = new Array<C | undefined>(Slot.Count).fill(undefined);
  readonly members = new Map<number, Member<C>>();
  readonly requests = new RequestWriter(this.words);
  /** The ticket in each slot, or 0: the pool's own copy, which costs no shared read. */
  readonly #tickets = new Int32Array(Slot.Count);
  readonly #free = Array.from({ length: Slot.Count }, (_, i) => Slot.Count - 1 - i);
  #lastOwner = 0;
  #directSerial = 0;
  #listed = 0;
  #published = 0;
  /** The pool knows what became of every listed ticket before this one. */
  #swept = 0;
  #dozes = 0;
  #spin = false;
  /** Whether a worker that could take listed calls was not woken for them. */
  #leftAsleep = false;

  /** @returns the number by which the worker marks its claims */
  join(member: Member<C>): number {
    this.members.set(++this.#lastOwner, member);
    return this.#lastOwner;
  }

  leave(owner: number): void {
    this.members.delete(owner);
    if (this.members.size === 0) this.requests.dropIdleArea();
  }

  get full(): boolean {
    return this.#free.length === 0;
  }

  /** Whether `list` can be called. */
  hasRoom(): boolean {
    if (((this.#listed - this.#swept) | 0) >= List.Size) this.sweep();
    return !this.full && ((this.#listed - this.#swept) | 0) < List.Size;
  }

  /** Lists the call that was just written, for `publish` to reveal. */
  list(call: C): void {
    this.words[BoardWord.List + (this.#listed & List.Mask)] = this.#open(call, Ticket.Listed, this.#listed);
    this.#listed = (this.#listed + 1) | 0;
  }

  /**
   * Reveals what was listed, and wakes workers for it until `enough` are awake.
   * @returns whether a call may be waiting while a worker was left asleep
   */
  publish(enough: number): boolean {
    if (this.#published !== this.#listed)
      Atomics.store(this.words, BoardWord.Listed, (this.#published = this.#listed));
    else if (!this.#leftAsleep || this.sweep()) return false;
    const dozes = Atomics.load(this.words, BoardWord.Dozes);
    if (dozes === this.#dozes && !this.#leftAsleep) return false;
    this.#dozes = dozes;
    this.#leftAsleep = false;
    let awake = 0;
    for (const member of this.members.values()) if (member.active && !member.asleep) awake++;
    for (const member of this.members.values()) {
      if (!member.active || !member.asleep) continue;
      if (awake++ < enough) member.wake();
      else this.#leftAsleep = true;
    }
    return this.#leftAsleep;
  }

  /** Opens a slot for a call that is meant for one worker. */
  openDirect(call: C, byPort: boolean): number {
    this.#directSerial = (this.#directSerial + 1) | 0;
    return this.#open(call, byPort ? Ticket.Direct | Ticket.ByPort : Ticket.Direct, this.#directSerial);
  }

  #open(call: C, kind: number, serial: number): number {
    const slot = (call.slot = this.#free.pop()!);
    this.calls[slot] = call;
    if (!(kind & Ticket.ByPort)) this.requests.commit(slot, call.flags);
    // A plain write will do: no worker learns this ticket before the atomic store that publishes it.
    return (this.words[stateOf(slot)] = this.#tickets[slot] = ticketFor(kind, serial, slot));
  }

  revoke({ slot }: C): boolean {
    const ticket = this.#tickets[slot];
    if (Atomics.compareExchange(this.words, stateOf(slot), ticket, 0) !== ticket) return false;
    this.release(slot);
    return true;
  }

  release(slot: number): void {
    this.calls[slot] = undefined;
    this.#tickets[slot] = 0;
    this.requests.release(slot);
    this.#free.push(slot);
  }

  /** The call listed at a position, unless it has ended or was revoked. */
  #listedAt(position: number): C | undefined {
    const ticket = this.words[BoardWord.List + (position & List.Mask)];
    const slot = ticket & Ticket.SlotMask;
    return this.#tickets[slot] === ticket ? this.calls[slot] : undefined;
  }

  /** Tells each member which listed calls it has claimed. True if no listed call is left open. */
  sweep(): boolean {
    if (this.#swept === this.#listed) return true;
    for (; this.#swept !== this.#listed; this.#swept = (this.#swept + 1) | 0) {
      const call = this.#listedAt(this.#swept);
      if (!call) continue;
      const state = Atomics.load(this.words, stateOf(call.slot));
      if (state > 0) break;
      this.members.get(ownerOf(state))?.claimed(call);
    }
    // Busy workers don't move the cursor past void tickets, and it must never fall a lap behind.
    for (let cursor; ((this.#swept - (cursor = Atomics.load(this.words, BoardWord.Cursor))) | 0) > 0;) {
      Atomics.compareExchange(this.words, BoardWord.Cursor, cursor, this.#swept);
    }
    return this.#swept === this.#listed;
  }

  /** Takes back every listed call that is still open. Afterwards each member knows all of its claims. */
  recall(): C[] {
    const recalled: C[] = [];
    // From the last, or a worker could pass over a revoked call and start one that comes after it.
    for (let position = this.#listed; position !== this.#swept;) {
      const call = this.#listedAt((position = (position - 1) | 0));
      if (call && !this.revoke(call)) break;
      if (call) recalled.push(call);
    }
    this.sweep();
    return recalled.reverse();
  }

  allowSpin(spin: boolean): void {
    if (spin !== this.#spin) Atomics.store(this.words, BoardWord.Spin, +spin);
    this.#spin = spin;
  }
}
