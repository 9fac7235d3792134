import { Credit, weightOf } from '../protocol/credit.js';
import type { JobEndpoint } from '../protocol/endpoint.js';
import { Flag } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { needsCredit, type ReplyKind } from '../protocol/replies.js';
import { isObject } from '../../values/kinds.js';
import { pack, sendPacked, type Copy, type Packed } from '../../values/parcel.js';
import { postLabel } from './labels.js';
import { CANCEL_FLAGS, NO_JOB, type PortReply } from './messages.js';

/** What the jobs of one connection share, at the worker's end. */
export interface PortShare {
  readonly link: Link;
  /** See `CANCEL_FLAGS`. */
  readonly cancels: Uint8Array | undefined;
  /** Whether it has one job at a time, so that a job that blocks the thread holds up no other. */
  readonly serial: boolean;
  /** Set for an actor, whose replies may hold references. */
  readonly references?: {
    sendWith(value: unknown, send: () => void): (() => void) | undefined;
    discard(value: unknown): void;
  };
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

  get copies(): boolean | undefined {
    return this.share.link.copies;
  }

  send(kind: ReplyKind, value: unknown, flags = 0): void {
    this.#send(kind, value, flags & ~Flag.AutoTransfer, undefined);
  }

  finish(
    kind: ReplyKind,
    value: unknown,
    flags: number,
    runTime: number,
    _startedAt: number,
    copy?: Copy,
  ): void {
    if (copy) this.#post(kind, copy.pack(), runTime);
    else this.#send(kind, value, flags, runTime);
  }

  #send(kind: ReplyKind, value: unknown, flags: number, runTime: number | undefined): void {
    this.keepReferences(value, () => {
      const packed = pack(value, { copies: this.copies, moveBuffers: (flags & Flag.AutoTransfer) !== 0 });
      const weight = needsCredit(kind) ? weightOf(packed.bytes, flags) : 0;
      this.#post(kind, packed, runTime ?? weight);
      this.credit -= weight;
    });
  }

  #post(kind: ReplyKind, packed: Packed, detail: number): void {
    const { link } = this.share;
    const { number } = this;
    if (packed.risks && number !== NO_JOB) postLabel(link, [number, kind, detail], packed.risks);
    sendPacked(packed, (parcel, moves) =>
      link.post([number, kind, detail, ...parcel] satisfies PortReply, moves),
    );
  }

  keepReferences(value: unknown, packValue: () => void): (() => void) | undefined {
    const { references } = this.share;
    if (references && isObject(value)) return references.sendWith(value, packValue);
    packValue();
    return undefined;
  }

  discard(value: unknown): void {
    this.share.references?.discard(value);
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
