import { tryDecode } from '../../values/codec/decoder.js';
import { Memory } from '../../values/codec/memory.js';
import { readText } from '../../values/codec/text.js';
import type { Hello } from '../protocol/commands.js';
import { Credit, weightOf } from '../protocol/credit.js';
import { openJob, unseal, type JobEndpoint, type ReceivedJob } from '../protocol/endpoint.js';
import { Flag, type JobMessage } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { needsCredit, type ReplyKind } from '../protocol/replies.js';
import { Unreadable, type Copy } from '../../values/parcel.js';
import {
  BoardWord,
  claimed,
  List,
  Phase,
  Ring,
  RingWord,
  SlotWord,
  stateOf,
  Ticket,
  ticketFor,
} from './layout.js';
import { ReplyWriter } from './reply-writer.js';
import { Spinner } from './spinner.js';

const UNREAD: unknown[] = [];

/** The worker's end of a channel in shared memory. */
export class SharedEndpoint implements JobEndpoint {
  readonly #board: Int32Array;
  readonly #boardTimes: Float64Array;
  readonly #words: Int32Array;
  readonly #view: DataView;
  readonly #area: Memory;
  readonly #replies: ReplyWriter;
  readonly #owner: number;
  /** The latest job that came by the port. An earlier one that was never claimed has been revoked. */
  #offered: JobMessage | Unreadable | undefined;
  #slot = 0;
  #spent = 0;
  /** The weight of the values for another task that have not woken a resting pool. */
  #gathered = 0;
  readonly #spinner = new Spinner();
  readonly #answerSpinner = new Spinner();
  #awaitingParcel = false;
  // The values of shared words when they were last read.
  #directs = 0;
  #listed = 0;
  #acknowledged = 0;

  constructor(
    private readonly link: Link,
    { board, area, ring, owner }: NonNullable<Hello['shared']>,
  ) {
    this.#board = new Int32Array(board);
    this.#boardTimes = new Float64Array(board);
    this.#area = new Memory(area);
    this.#words = new Int32Array(ring);
    this.#view = new DataView(ring);
    this.#replies = new ReplyWriter(link, ring);
    this.#owner = owner;
  }

  /** Hands over a job that came by the port, or what arrived in its place. */
  offer(message: JobMessage | Unreadable): void {
    this.#offered = message;
  }

  /** Starts the next job, if there is one. */
  take(): ReceivedJob | undefined {
    // The order of these three reads matters. When the pool sends this worker a job, or deactivates it,
    // and then lists more, a worker that sees the new tickets must also see what came before them.
    this.#listed = Atomics.load(this.#board, BoardWord.Listed);
    const directs = Atomics.load(this.#words, RingWord.Directs);
    if (directs !== this.#directs) {
      const ticket = Atomics.load(this.#words, RingWord.Direct);
      const offered = ticket & Ticket.ByPort && this.#holds(ticket) ? this.#offered : undefined;
      this.#awaitingParcel = (ticket & Ticket.ByPort) !== 0 && !offered && this.#isOpen(ticket);
      if (this.#awaitingParcel) return undefined;
      this.#directs = directs;
      if (offered) this.#offered = undefined;
      if (ticket !== 0 && this.#claim(ticket)) return offered ? openJob(offered) : this.#decode();
    }
    return Atomics.load(this.#words, RingWord.Active) ? this.#takeListed() : undefined;
  }

  /** Whether the job with this ticket has arrived over the port. */
  #holds(ticket: number): boolean {
    do {
      if (this.#offered instanceof Unreadable || this.#offered?.job === ticket) return true;
    } while (this.link.pull());
    return false;
  }

  #isOpen(ticket: number): boolean {
    return Atomics.load(this.#board, stateOf(ticket & Ticket.SlotMask)) === ticket;
  }

  #takeListed(): ReceivedJob | undefined {
    const board = this.#board;
    for (;;) {
      const cursor = Atomics.load(board, BoardWord.Cursor);
      const waiting = (this.#listed - cursor) | 0;
      if (waiting <= 0) return undefined;
      // The ticket is rebuilt from the cursor, so a list entry from a later lap claims nothing.
      const slot = board[BoardWord.List + (cursor & List.Mask)] & Ticket.SlotMask;
      const won = this.#claim(ticketFor(Ticket.Listed, cursor, slot));
      Atomics.compareExchange(board, BoardWord.Cursor, cursor, cursor + 1);
      if (won) return this.#decode();
    }
  }

  #claim(ticket: number): boolean {
    const slot = ticket & Ticket.SlotMask;
    const running = claimed(this.#owner, Phase.Running);
    if (Atomics.compareExchange(this.#board, stateOf(slot), ticket, running) !== ticket) return false;
    this.#slot = slot;
    this.#spinner.worked = true;
    return true;
  }

  #decode(): ReceivedJob {
    const board = this.#board;
    const state = stateOf(this.#slot);
    const target = readText(this.#area, board[state + SlotWord.TargetAt]);
    const sealed = tryDecode(this.#area, board[state + SlotWord.ArgumentsAt]);
    Atomics.store(board, state + SlotWord.ArgumentsAt, 0);
    const expiresAt = this.#boardTimes[(state + SlotWord.ExpiresAt) >> 1];
    return unseal({ target, flags: board[state + SlotWord.Flags], args: UNREAD, expiresAt }, sealed);
  }

  /** Call when `take` gave nothing. True if it is worth another try; if not, a message will announce work. */
  lookForMore(): boolean {
    const words = this.#words;
    // The parcel will wake this thread.
    if (this.#awaitingParcel) return false;
    if (this.#spinner.spin(this.#maySpin, this.#changed)) return true;
    Atomics.store(words, RingWord.WorkerAsleep, 1);
    Atomics.add(this.#board, BoardWord.Sleeps, 1);
    if (!this.#changed()) return false;
    Atomics.store(words, RingWord.WorkerAsleep, 0);
    return true;
  }

  readonly #maySpin = (): boolean => Atomics.load(this.#board, BoardWord.Spin) === 1;

  readonly #changed = (): boolean => {
    if (Atomics.load(this.#words, RingWord.Directs) !== this.#directs) return true;
    if (!Atomics.load(this.#words, RingWord.Active)) return false;
    return Atomics.load(this.#board, BoardWord.Listed) !== Atomics.load(this.#board, BoardWord.Cursor);
  };

  expect(heard: () => boolean): void {
    this.#answerSpinner.worked = true;
    this.#answerSpinner.spin(this.#maySpin, () => {
      this.link.pull();
      return heard();
    });
  }

  begin(startedAt: number): void {
    this.#view.setFloat64(RingWord.StartedAt * 4, startedAt, true);
  }

  /** Notes that the job has gone back to the event loop. Look at `cancelled` afterwards. */
  suspend(): void {
    Atomics.store(this.#words, RingWord.Suspended, 1);
  }

  send(kind: ReplyKind, value: unknown, flags = 0): void {
    const size = this.#replies.write(value, Ring.Header, flags & ~Flag.AutoTransfer);
    const weight = needsCredit(kind) ? weightOf(size, flags) : 0;
    this.#spent = (this.#spent + weight) | 0;
    const isRelayed = (flags & Flag.Relay) !== 0;
    if (isRelayed) this.#gathered += weight;
    const canWait = isRelayed && this.#gathered < Credit.Step;
    if (!canWait) this.#gathered = 0;
    this.#replies.publish(kind, this.#slot, size, canWait);
  }

  finish(
    kind: ReplyKind,
    value: unknown,
    flags: number,
    runTime: number,
    startedAt: number,
    copy?: Copy,
  ): void {
    const size = copy
      ? this.#replies.writeCopy(copy, Ring.EndingHeader)
      : this.#replies.write(value, Ring.EndingHeader, flags);
    this.#replies.writeTimes(startedAt, runTime);
    this.begin(0);
    if (this.#words[RingWord.Suspended]) Atomics.store(this.#words, RingWord.Suspended, 0);
    // After the value is encoded, as a getter in it can run for ever and must stay open to cancellation.
    const spared = this.#end(Phase.Running) || this.#end(Phase.Cancelled);
    if (!spared) Atomics.store(this.#words, RingWord.Active, 0);
    this.#replies.publish(kind, this.#slot, size);
  }

  #end(from: Phase): boolean {
    const state = claimed(this.#owner, from);
    return (
      Atomics.compareExchange(
        this.#board,
        stateOf(this.#slot),
        state,
        claimed(this.#owner, Phase.Finished),
      ) === state
    );
  }

  cancelled(): boolean {
    return Atomics.load(this.#board, stateOf(this.#slot)) !== claimed(this.#owner, Phase.Running);
  }

  /** Looks for credit, and failing that sets `flag` for the pool to see when it gives some. */
  #seekCredit(flag: RingWord): boolean {
    for (let look = 0; ((this.#spent - this.#acknowledged) | 0) >= Credit.Window; look++) {
      if (look === 2) return false;
      if (look === 1) Atomics.store(this.#words, flag, 1);
      this.#acknowledged = Atomics.load(this.#words, RingWord.Acknowledged);
    }
    return true;
  }

  hasCredit(): boolean {
    return this.#seekCredit(RingWord.Starved);
  }

  awaitCredit(ms: number, stop: () => boolean): void {
    while (!this.#seekCredit(RingWord.Blocked) && !stop()) {
      if (Atomics.wait(this.#words, RingWord.Blocked, 1, ms) === 'timed-out') return;
    }
  }
}
