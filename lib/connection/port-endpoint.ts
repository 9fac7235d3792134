import { Credit, weigh } from '../protocol/credit.js';
import { needsCredit, type JobEndpoint } from '../protocol/endpoint.js';
import type { Link } from '../protocol/link.js';
import type { ReplyKind } from '../protocol/replies.js';
import { fitTo } from '../protocol/send.js';
import { pack } from '../values/encode.js';
import { isObject } from '../values/kinds.js';
import { BY_PORT, sendPacked } from '../values/parcel.js';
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
    const weight = needsCredit(kind) ? weigh(value) : 0;
    this.#post(kind, value, false, weight);
    this.credit -= weight;
  }

  finish(kind: ReplyKind, value: unknown, moving: boolean, runTime: number): void {
    this.#post(kind, value, moving, runTime);
  }

  /** Even a link that encodes gets a parcel, so that a value that can't be read fails only its own job. */
  #post(kind: ReplyKind, value: unknown, moving: boolean, detail: number): void {
    const { link } = this.share;
    if (!isObject(value)) return link.post([this.number, kind, detail, value] satisfies PortReply);
    sendPacked(fitTo(link, pack(value, BY_PORT, moving)), (parcel, moves) =>
      link.post([this.number, kind, detail, ...parcel] satisfies PortReply, moves),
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
