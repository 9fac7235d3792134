import { tryDecode } from '../../values/codec/decoder.js';
import { Memory } from '../../values/codec/memory.js';
import { platform } from '../../platform/platform.js';
import { READ_PER_WRITE, type Receiver, type SentJob, type SerialChannel } from '../protocol/channel.js';
import { WAKE_UP, type Hello } from '../protocol/commands.js';
import { weightOf } from '../protocol/credit.js';
import type { Link } from '../protocol/link.js';
import { Relayed } from '../protocol/live.js';
import { ReplyKind, toReply } from '../protocol/replies.js';
import { packEnvelope, postJob } from '../protocol/send.js';
import type { Poller } from '../../platform/poller.js';
import type { Slice } from '../../platform/slice.js';
import { isBytes, ParcelKind, tryOpenParcel, type Parcel, type Unreadable } from '../../values/parcel.js';
import { copyOf } from '../../values/views.js';
import type { Board, Member } from './board.js';
import { advance, claimed, clear, offsetOf, ownerOf, Phase, Ring, RingWord, stateOf } from './layout.js';
import { Shelf } from './shelf.js';

/** How many bytes of replies are read between two reports to the worker. */
const REPORT_BYTES = 1 << 13;
/** Passing values on costs the same for one as for hundreds, so after some the next are left to gather for this long. */
const REST_MS = 4;

const idleRings = new Shelf<SharedArrayBuffer>();

/** The pool's end of a channel in shared memory. The port carries only wake-ups and what a ring can't. */
export class SharedChannel<J extends SentJob> implements SerialChannel<J>, Member<J> {
  heardAt = 0;
  active = false;
  /** A job in the area is taken before it is read, and one that comes by the port only after. */
  readingTime = 0;
  readonly creditStep = 1;
  readonly memory: NonNullable<Hello['shared']>;
  #words: Int32Array;
  #view: DataView;
  readonly #ring: Memory;
  /** Parcels that arrived ahead of their place in the ring. */
  readonly #parcels: (Parcel | Unreadable)[] = [];
  /** The last job sent to this worker alone. */
  #sent: J | undefined;
  #read = 0;
  #reported = 0;
  #acknowledged = 0;
  #draining = false;
  #awaitingParcel = false;
  /** Set from a job's first value for another task until its ending. */
  #relaying = false;
  #mayRest = false;
  #clearRest: (() => void) | undefined;

  constructor(
    readonly link: Link,
    private readonly receiver: Receiver<J> & { claimed(job: J): void },
    private readonly poller: Poller,
    private readonly board: Board<J>,
  ) {
    const ring = idleRings.take() ?? new SharedArrayBuffer(Ring.Bytes);
    this.#words = new Int32Array(ring);
    this.#ring = new Memory(ring);
    this.#view = this.#ring.view;
    this.#words[RingWord.PoolAsleep] = 1;
    const owner = board.join(this);
    this.memory = {
      board: board.buffer,
      area: board.writer.area.memory.buffer as SharedArrayBuffer,
      ring,
      owner,
    };
    link.listen(message => {
      if (message !== WAKE_UP) this.#parcels.push(message as Parcel | Unreadable);
      poller.watch(this);
    });
  }

  send(job: J): void {
    const byPort = !this.board.writer.write(job);
    const ticket = this.board.openDirect(job, byPort);
    this.readingTime = 0;
    if (byPort) {
      const before = platform.now();
      try {
        const packed = packEnvelope(job, this.link);
        if (!isBytes(packed.parcel) && packed.moves?.size) job.moved = true;
        if (postJob(this.link, job, ticket, packed)) job.moved = true;
      } catch (error) {
        this.board.revoke(job);
        throw error;
      }
      this.readingTime = READ_PER_WRITE * (platform.now() - before);
    }
    this.#sent = job;
    Atomics.store(this.#words, RingWord.Direct, ticket);
    Atomics.add(this.#words, RingWord.Directs, 1);
    this.wake();
    if (this.poller.keepsLooking) this.poller.watch(this);
  }

  revoke(job: J): boolean {
    if (!this.board.revoke(job)) return false;
    if (job === this.#sent) {
      this.#sent = undefined;
      Atomics.store(this.#words, RingWord.Direct, 0);
    }
    return true;
  }

  hasTaken({ slot }: J): boolean {
    return Atomics.load(this.board.words, stateOf(slot)) < 0;
  }

  finished({ slot }: J): boolean {
    return Atomics.load(this.board.words, stateOf(slot)) === claimed(this.memory.owner, Phase.Finished);
  }

  cancel(job: J): boolean {
    if (!this.#move(job, Phase.Running, Phase.Cancelled)) return false;
    this.#unstall();
    if (Atomics.load(this.#words, RingWord.Suspended)) this.link.post(WAKE_UP);
    if (this.poller.keepsLooking) this.poller.watch(this);
    return true;
  }

  commitToTerminate(job: J): boolean {
    return this.#move(job, Phase.Cancelled, Phase.Terminating);
  }

  #move({ slot }: J, from: Phase, to: Phase): boolean {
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

  activate(active: boolean): void {
    this.active = active;
    Atomics.store(this.#words, RingWord.Active, active ? 1 : 0);
    // The board passed over this worker while it was inactive, and looks again only after another sleep.
    if (active) this.wake();
  }

  claimed(job: J): void {
    this.receiver.claimed(job);
  }

  wake(): void {
    if (clear(this.#words, RingWord.WorkerAsleep)) this.link.post(WAKE_UP);
  }

  drain(slice?: Slice): boolean {
    // What is being delivered may have called the user's code, and that may have subscribed a task.
    if (this.#draining) return false;
    const start = this.#read;
    const relaying = this.#relaying;
    // Before the look at what is written, so that any later reply that can't wait sends a wake-up.
    if (relaying) Atomics.store(this.#words, RingWord.PoolResting, 1);
    const written = Atomics.load(this.#words, RingWord.Written);
    if (start === written) return false;
    this.#draining = true;
    try {
      while (this.#read !== written && this.#deliver(written)) {
        if (slice && !slice.step()) break;
        if (((this.#read - this.#reported) | 0) >= REPORT_BYTES) this.#report();
      }
    } finally {
      this.#draining = false;
      this.#report();
    }
    this.#mayRest = relaying && this.#relaying && this.#read === written;
    return this.#read !== start;
  }

  /** Delivers the next reply. False if its value is still on its way over the port. */
  #deliver(written: number): boolean {
    const view = this.#view;
    const start = offsetOf(this.#read);
    const head = this.#words[start >> 2];
    const size = this.#words[(start >> 2) + 1];
    const [kind, slot]: [ReplyKind, number] = [head & Ring.KindMask, head >>> 16];
    const job = this.board.jobs[slot]!;
    const relays = (kind === ReplyKind.Progress || kind === ReplyKind.Result) && job.relays;
    let value: unknown;
    if (head & Ring.ByPort) {
      while (this.#parcels.length === 0 && this.link.pull());
      this.#awaitingParcel = this.#parcels.length === 0;
      if (this.#awaitingParcel) return false;
      const parcel = this.#parcels.shift()!;
      value =
        relays && isBytes(parcel) ? new Relayed('value', parcel, weightOf(size)) : tryOpenParcel(parcel);
    } else if (!relays)
      value = tryDecode(this.#ring, start + (kind >= ReplyKind.Result ? Ring.EndingHeader : Ring.Header));
    else if (kind === ReplyKind.Progress) return this.#relayRun(job, head, written);
    else value = this.#batchOfResult(start, size);
    this.#read = advance(this.#read, size);
    const reply = toReply(kind, value);
    if (kind === ReplyKind.Notice) this.receiver.notice(reply, weightOf(size));
    else if (kind < ReplyKind.Result) this.receiver.reply(job, reply, weightOf(size, job.flags));
    else {
      this.#relaying = false;
      this.board.release(slot);
      this.receiver.end(job, reply, view.getFloat64(start + 8, true), view.getFloat64(start + 16, true));
    }
    return true;
  }

  /** Passes on, with one copy, all of a job's progress that lies in a row. */
  #relayRun(job: J, head: number, written: number): true {
    const words = this.#words;
    const start = offsetOf(this.#read);
    let [end, weight, owed] = [start, 0, 0];
    do {
      const size = words[(end >> 2) + 1];
      end += size;
      weight += weightOf(size);
      owed += weightOf(size, job.flags);
      this.#read = advance(this.#read, size);
    } while (this.#read !== written && offsetOf(this.#read) === end && words[end >> 2] === head);
    const value = new Relayed(
      'values',
      [ParcelKind.Value, copyOf(this.#ring.buffer, start, end - start).buffer],
      weight,
    );
    this.#relaying = true;
    this.receiver.reply(job, { kind: ReplyKind.Progress, value }, owed);
    return true;
  }

  /** An ending's header is longer than that of a batch's record. */
  #batchOfResult(start: number, size: number): Relayed {
    const extra = Ring.EndingHeader - Ring.Header;
    const { buffer } = copyOf(this.#ring.buffer, start + extra, size - extra);
    new Int32Array(buffer).set([0, size - extra]);
    return new Relayed('values', [ParcelKind.Value, buffer], 0);
  }

  #report(): void {
    this.#reported = this.#read;
    Atomics.store(this.#words, RingWord.Read, this.#reported);
    Atomics.store(this.#words, RingWord.Acknowledged, this.#acknowledged);
    this.#unstall();
  }

  #unstall(): void {
    if (clear(this.#words, RingWord.Blocked)) Atomics.notify(this.#words, RingWord.Blocked);
    if (clear(this.#words, RingWord.Starved)) this.link.post(WAKE_UP);
  }

  get incomplete(): boolean {
    return this.#awaitingParcel;
  }

  rest(): boolean {
    if (!this.#mayRest) return false;
    this.#clearRest ??= platform.timer(() => {
      this.#clearRest = undefined;
      this.poller.watch(this);
    }, REST_MS);
    return true;
  }

  sleep(): boolean {
    if (this.#awaitingParcel) return this.#parcels.length === 0;
    Atomics.store(this.#words, RingWord.PoolAsleep, 1);
    return Atomics.load(this.#words, RingWord.Written) === this.#read;
  }

  jobs(): J[] {
    const { board } = this;
    return board.jobs.filter((job): job is J => {
      if (!job) return false;
      const state = Atomics.load(board.words, stateOf(job.slot));
      return job === this.#sent || ownerOf(state) === this.memory.owner;
    });
  }

  close(hasStopped = false): void {
    for (const job of this.jobs()) this.board.release(job.slot);
    this.board.leave(this.memory.owner);
    this.link.listen(() => {});
    this.#clearRest?.();
    this.#awaitingParcel = false;
    // Whatever is left in the ring waits for a parcel that will never come.
    this.#read = Atomics.load(this.#words, RingWord.Written);
    if (hasStopped) this.#giveUpRing();
  }

  #giveUpRing(): void {
    const shared = this.#words;
    // The poller may still be watching this channel, so it goes on with a private copy of the counters.
    this.#words = shared.slice(0, Ring.First >> 2);
    this.#view = new DataView(this.#words.buffer);
    // The records can stay, as none is read before the next worker has written and published it.
    shared.fill(0, 0, Ring.First >> 2);
    idleRings.put(this.memory.ring);
  }
}
