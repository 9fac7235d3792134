import { Credit, weightOf } from '../protocol/credit.js';
import { needsCredit, type JobEndpoint } from '../protocol/endpoint.js';
import type { Link } from '../protocol/link.js';
import type { ReplyKind } from '../protocol/replies.js';
import { pack, sendPacked, type Packed } from '../values/parcel.js';
import { CANCEL_FLAGS, NO_JOB, type PortReply } from './messages.js';

/** What the jobs of one connection share, at the worker's end. */
export interface PortShare {
  readonly link: Link;
  /** See `CANCEL_FLAGS`. */
  readonly cancels: Uint8Array | undefined;
  /** Whether it has one job at a time, so that a job that blocks the thread holds up no other. */
  readonly serial: boolean;
}

/** One job's way to its subscriber over a port. A reply is never held back, as a task may never yield again. */
export class PortEndpoint implements JobEndpoint {
  credit: number = Credit.Window;
  wasCancelled = false;

  constructor(
    private readonly share: PortShare,
    readonly number: number,
  ) {}

  get catchUp(): Link['catchUp'] {
    return this.share.link.catchUp;
  }

  send(kind: ReplyKind, value: unknown): void {
    const packed = pack(value, { copies: this.share.link.copies });
    const weight = needsCredit(kind) ? weightOf(packed.bytes) : 0;
    this.#post(kind, weight, packed);
    this.credit -= weight;
  }

  finish(kind: ReplyKind, value: unknown, moveBuffers: boolean, runTime: number): void {
    this.#post(kind, runTime, pack(value, { copies: this.share.link.copies, moveBuffers }));
  }

  #post(kind: ReplyKind, detail: number, packed: Packed): void {
    sendPacked(packed, (parcel, moves) =>
      this.share.link.post([this.number, kind, detail, ...parcel] satisfies PortReply, moves),
    );
  }

  cancelled(): boolean {
    const { link, cancels } = this.share;
    link.peek?.();
    return (
      this.wasCancelled ||
      (cancels !== undefined && this.number < CANCEL_FLAGS && Atomics.load(cancels, this.number) === 1)
    );
  }

  hasCredit(): boolean {
    return this.credit > 0;
  }

  awaitCredit(ms: number, stop: () => boolean): void {
    const { link, serial } = this.share;
    if (ms < Infinity || !(serial || this.number === NO_JOB)) return;
    // `stop` may read messages, and credit among them, so the look at credit comes last.
    while (link.wait && !stop() && !this.hasCredit()) link.wait();
  }
}
