import type { Call, Channel, Receiver } from '../channel.js';
import type { Poller } from '../poller.js';
import { BELL, Reply, weightOf, type Command, type Hello, type Link, type Notice } from '../protocol.js';
import type { Slice } from '../slice.js';
import { postRequest } from '../send.js';
import { Memory } from '../../values/memory.js';
import { sendPacked, tryDecode, tryOpenParcel, type Parcel, type Unreadable } from '../../values/parcel.js';
import type { Board, Member } from './board.js';
import { advance, clear, claimed, offsetOf, ownerOf, Phase, Ring, RingWord, stateOf } from './layout.js';

/** How many bytes of replies are read between two reports to the worker. */
const REPORT_BYTES = 1 << 13;

/** The pool's end of a channel in shared memory. The port carries only bells and what a ring can't. */
export class SharedChannel<C extends Call> implements Channel<C>, Member<C> {
  heardAt = 0;
  active = false;
  readonly memory: NonNullable<Hello['shared']>;
  readonly #words: Int32Array;
  readonly #view: DataView;
  readonly #ring: Memory;
  /** Parcels that arrived ahead of their place in the ring. */
  readonly #parcels: (Parcel | Unreadable)[] = [];
  /** The last call sent to this worker alone. */
  #sent: C | undefined;
  #read = 0;
  #reported = 0;
  #acknowledged = 0;
  #draining = false;
  #awaitingParcel = false;

  constructor(
    readonly link: Link,
    private readonly receiver: Receiver<C> & { claimed(call: C): void },
    private readonly poller: Poller,
    private readonly board: Board<C>,
  ) {
    const ring = new SharedArrayBuffer(Ring.Bytes);
    this.#words = new Int32Array(ring);
    this.#ring = new Memory(ring);
    this.#view = this.#ring.view;
    this.#words[RingWord.PoolAsleep] = 1;
    const owner = board.join(this);
    this.memory = {
      board: board.buffer,
      area: board.requests.area.memory.buffer as SharedArrayBuffer,
      ring,
      owner,
    };
    link.listen(message => {
      if (message !== BELL) this.#parcels.push(message as Parcel | Unreadable);
      poller.watch(this);
    });
  }

  send(call: C): void {
    const byPort = !this.board.requests.write(call, false);
    const ticket = this.board.openDirect(call, byPort);
    if (byPort) {
      try {
        sendPacked(this.board.requests.takeHeld(), postRequest(this.link, call, ticket));
      } catch (error) {
        this.board.revoke(call);
        throw error;
      }
    }
    this.#sent = call;
    Atomics.store(this.#words, RingWord.Direct, ticket);
    Atomics.add(this.#words, RingWord.Directs, 1);
    this.wake();
    if (this.poller.patient) this.poller.watch(this);
  }

  revoke(call: C): boolean {
    if (!this.board.revoke(call)) return false;
    if (call === this.#sent) {
      this.#sent = undefined;
      Atomics.store(this.#words, RingWord.Direct, 0);
    }
    return true;
  }

  finished({ slot }: C): boolean {
    return Atomics.load(this.board.words, stateOf(slot)) === claimed(this.memory.owner, Phase.Finished);
  }

  cancel(call: C): boolean {
    if (!this.#move(call, Phase.Running, Phase.Cancelled)) return false;
    this.#unstall();
    if (this.poller.patient) this.poller.watch(this);
    return true;
  }

  announceCancel(): void {
    if (Atomics.load(this.#words, RingWord.Suspended)) this.link.post(BELL);
  }

  doom(call: C): boolean {
    return this.#move(call, Phase.Cancelled, Phase.Doomed);
  }

  #move({ slot }: C, from: Phase, to: Phase): boolean {
    const { owner } = this.memory;
    const state = claimed(owner, from);
    return Atomics.compareExchange(this.board.words, stateOf(slot), state, claimed(owner, to)) === state;
  }

  runningSince(): number {
    return this.#view.getFloat64(RingWord.StartedAt * 4, true);
  }

  acknowledge(weight: number): void {
    this.#acknowledged = (this.#acknowledged + weight) | 0;
    if (!this.#draining) this.#report();
  }

  command(command: Command, transfer?: object[]): void {
    this.link.post(command, transfer);
  }

  activate(active: boolean): void {
    this.active = active;
    Atomics.store(this.#words, RingWord.Active, +active);
    // The board passed over this worker while it was inactive, and looks again only after another doze.
    if (active) this.wake();
  }

  claimed(call: C): void {
    this.receiver.claimed(call);
  }

  get asleep(): boolean {
    return Atomics.load(this.#words, RingWord.WorkerAsleep) === 1;
  }

  wake(): void {
    if (clear(this.#words, RingWord.WorkerAsleep)) this.link.post(BELL);
  }

  drain(slice?: Slice): boolean {
    const start = this.#read;
    const written = Atomics.load(this.#words, RingWord.Written);
    if (start === written) return false;
    this.#draining = true;
    while (this.#read !== written && this.#deliver()) {
      if (slice && !slice.step()) break;
      if (((this.#read - this.#reported) | 0) >= REPORT_BYTES) this.#report();
    }
    this.#draining = false;
    this.#report();
    return this.#read !== start;
  }

  /** Delivers the next reply. False if its value is still on its way over the port. */
  #deliver(): boolean {
    const view = this.#view;
    const start = offsetOf(this.#read);
    const head = this.#words[start >> 2];
    const size = this.#words[(start >> 2) + 1];
    const kind: Reply = head & Ring.KindMask;
    let value: unknown;
    if (head & Ring.ByPort) {
      while (this.#parcels.length === 0 && this.link.pull());
      if ((this.#awaitingParcel = this.#parcels.length === 0)) return false;
      value = tryOpenParcel(this.#parcels.shift()!);
    } else value = tryDecode(this.#ring, start + (kind >= Reply.Result ? Ring.EndingHeader : Ring.Header));
    this.#read = advance(this.#read, size);
    const weight = weightOf(size);

    if (kind === Reply.Notice) {
      this.acknowledge(weight);
      this.receiver.notice(value as Notice);
      return true;
    }
    const slot = head >>> 16;
    const call = this.board.calls[slot]!;
    if (kind < Reply.Result) {
      this.receiver.reply(call, kind, value, weight);
      return true;
    }
    this.board.release(slot);
    const startedAt = view.getFloat64(start + 8, true);
    this.receiver.end(
      call,
      kind,
      value,
      startedAt,
      view.getFloat64(start + 16, true),
      (head & Ring.Retiring) > 0,
    );
    return true;
  }

  #report(): void {
    Atomics.store(this.#words, RingWord.Read, (this.#reported = this.#read));
    Atomics.store(this.#words, RingWord.Acknowledged, this.#acknowledged);
    this.#unstall();
  }

  #unstall(): void {
    if (clear(this.#words, RingWord.Blocked)) Atomics.notify(this.#words, RingWord.Blocked);
    if (clear(this.#words, RingWord.Starved)) this.link.post(BELL);
  }

  get incomplete(): boolean {
    return this.#awaitingParcel;
  }

  sleep(): boolean {
    if (this.#awaitingParcel) return this.#parcels.length === 0;
    Atomics.store(this.#words, RingWord.PoolAsleep, 1);
    return Atomics.load(this.#words, RingWord.Written) === this.#read;
  }

  calls(): C[] {
    const { board } = this;
    return board.calls.filter((call): call is C => {
      if (!call) return false;
      const state = Atomics.load(board.words, stateOf(call.slot));
      return call === this.#sent || ownerOf(state) === this.memory.owner;
    });
  }

  close(): void {
    for (const call of this.calls()) this.board.release(call.slot);
    this.board.leave(this.memory.owner);
    this.link.listen(() => {});
    this.#awaitingParcel = false;
    // Whatever is left in the ring waits for a parcel that will never come.
    this.#read = Atomics.load(this.#words, RingWord.Written);
  }
}
