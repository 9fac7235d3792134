import { at, platform } from '../../platform.js';
import type { Call, Receiver } from '../channel.js';
import type { Poller } from '../poller.js';
import { Flag, Reply, type Link } from '../protocol.js';
import { Encoder } from '../values/encoder.js';
import { Unreadable } from '../values/parcel.js';
import { isCut, LEASE_MS, type Cut } from './batch.js';
import { PortChannel, type Heard } from './port-channel.js';

const enum Limit {
  /** About what a worker gets through in a lease. */
  Calls = 128,
  CallBytes = 2048,
  Bytes = 1 << 15,
}

/** Covers the rounding of both clocks, which is 0.1 ms for each reading. */
const SLACK_MS = 1;
/** A waiting message takes one turn of the event loop to arrive. The others are a margin. */
const QUIET_TURNS = 4;

export interface BatchReceiver<C extends Call> extends Receiver<C> {
  claimed(call: C): void;
  /** The batch is no longer open. It can come again, if `running` turns out not to have started. */
  settled(unstarted: C[], running: C | undefined): void;
}

/** The pool's end of a port that also carries batches. `batch.ts` has the rules. */
export class BatchChannel<C extends Call> extends PortChannel<C> {
  /** Whether the last batch was cut at a call that did not end at once. */
  stalled = false;
  /** While a batch is open, its calls behind the first unended one. */
  #rest: C[] | undefined;
  /** Counts sendings, so that a late `Cut` is not taken for a later one's. */
  #serial = 0;
  /** The worker's clock is at least this far ahead of ours. */
  #lead = -Infinity;
  #clearLease: (() => void) | undefined;
  /** Each call is encoded by itself, so tasks that were given one object each get a copy. */
  readonly #buffer = new ArrayBuffer(Limit.Bytes);
  readonly #encoder = new Encoder(this.#buffer);
  #length = 0;

  constructor(
    link: Link,
    protected override readonly receiver: BatchReceiver<C>,
    poller: Poller,
  ) {
    super(link, receiver, poller);
  }

  get open(): boolean {
    return this.#rest !== undefined;
  }

  hasRoom(): boolean {
    return (this.#rest?.length ?? 0) < Limit.Calls - 1 && this.#length <= Limit.Bytes - Limit.CallBytes;
  }

  /** Encodes a call for the next batch. False if it has to go alone. */
  write({ flags, target, args, streams }: C): boolean {
    const encoder = this.#encoder;
    const end = this.#length + Limit.CallBytes;
    return (
      !streams &&
      encoder.write(flags, this.#length, end, false) &&
      encoder.writeCall(target, args, encoder.position, end, (flags & Flag.AutoTransfer) !== 0)
    );
  }

  /** Adds the call that was just written. The worker must have been idle before the first. */
  list(call: C): void {
    this.#length = this.#encoder.position;
    this.receiver.claimed(call);
    if (this.#rest) return void this.#rest.push(call);
    this.#rest = [];
    this.current = call;
  }

  /** Sends what was listed. */
  publish(): void {
    if (!this.#rest) return;
    const serial = ++this.#serial;
    const requests = this.#buffer.slice(0, this.#length);
    const ends = (this.since = platform.now()) + LEASE_MS;
    this.#length = 0;
    this.command({ type: 'batch', requests, count: this.#rest.length + 1, serial, until: ends + this.#lead });
    this.#clearLease = at(ends + SLACK_MS, () => this.#expire(serial));
  }

  /** Cuts the batch behind all that the worker has posted, which has come once the port is quiet. */
  #expire(serial: number, turns = QUIET_TURNS): void {
    const { heard } = this;
    platform.defer(() => {
      if (!this.#rest || serial !== this.#serial) return;
      if (heard !== this.heard) this.#expire(serial);
      else if (turns > 1) this.#expire(serial, turns - 1);
      else this.hear({ serial, started: true });
    });
  }

  override send(call: C): void {
    this.#serial++;
    super.send(call);
  }

  override cancel(): boolean {
    return !this.#rest && super.cancel();
  }

  protected override deliver(reply: Heard): void {
    if (isCut(reply)) return reply.serial === this.#serial ? this.#settle(reply.started) : undefined;
    // In an open batch it can only have been an ending, and the next reply is another call's.
    if (reply instanceof Unreadable && this.#rest)
      return this.ended(Reply.Result, reply, this.since, 0, false);
    if (Array.isArray(reply) && reply.length === 5)
      this.#lead = Math.max(this.#lead, reply[2] + reply[3] - platform.now());
    super.deliver(reply);
  }

  protected override ended(
    kind: Reply,
    value: unknown,
    startedAt: number,
    runTime: number,
    retiring: boolean,
  ): void {
    const call = this.current!;
    this.current = this.#rest?.shift();
    this.since = startedAt + runTime;
    if (this.#rest && !this.current) this.#settle(false);
    this.receiver.end(call, kind, value, startedAt, runTime, retiring);
  }

  /** Ends the batch, and gives back the calls that will not start. */
  #settle(started: Cut['started']): void {
    const unstarted = this.#rest ?? [];
    this.#rest = undefined;
    this.stalled = started;
    this.#clearLease?.();
    if (this.current && !started) {
      unstarted.unshift(this.current);
      this.current = undefined;
    }
    this.receiver.settled(unstarted, this.current);
  }

  override calls(): C[] {
    return [...super.calls(), ...(this.#rest ?? [])];
  }
}
