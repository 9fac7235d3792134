import { weigh } from '../../connection/message.js';
import { cancelWord, NO_JOB, type ActorReply } from '../../connection/messages.js';
import { Credit } from '../../protocol/credit.js';
import { needsCredit, type JobEndpoint } from '../../protocol/endpoint.js';
import type { Link } from '../../protocol/link.js';
import type { ReplyKind } from '../../protocol/replies.js';
import { fitTo } from '../../protocol/send.js';
import { pack } from '../../values/encode.js';
import { isObject } from '../../values/kinds.js';
import { BY_PORT, sendPacked, type Parcel } from '../../values/parcel.js';

/** What all of an actor's jobs share. */
export interface Line {
  readonly link: Link;
  readonly cancels: Int32Array | undefined;
  forget(job: number): void;
}

/** One job's way to its subscriber. A reply is never held back, as the next job may never yield. */
export class CallEndpoint implements JobEndpoint {
  credit: number = Credit.Window;
  wasCancelled = false;

  constructor(
    private readonly line: Line,
    private readonly job: number,
  ) {}

  get catchUp(): Link['catchUp'] {
    return this.line.link.catchUp;
  }

  send(kind: ReplyKind, value: unknown): void {
    const weight = needsCredit(kind) ? weigh(value) : 0;
    this.#send(kind, weight, value, false);
    this.credit -= weight;
  }

  finish(kind: ReplyKind, value: unknown, moving: boolean, _startedAt: number, runTime: number): void {
    this.#send(kind, runTime, value, moving);
    this.line.forget(this.job);
  }

  /** Even a link that encodes gets a parcel, so that a value that can't be read fails only its own job. */
  #send(kind: ReplyKind, detail: number, value: unknown, moving: boolean): void {
    const { link } = this.line;
    const post = (parcel: Parcel, moves?: object[]): void => {
      const reply: ActorReply = [this.job, kind, detail, ...parcel];
      link.post(reply, moves);
    };
    if (isObject(value)) sendPacked(fitTo(link, pack(value, BY_PORT, moving)), post);
    else post([value]);
  }

  cancelled(): boolean {
    const { link, cancels } = this.line;
    link.peek?.();
    return (
      this.wasCancelled ||
      (cancels !== undefined && Atomics.load(cancels, cancelWord(this.job)) === (this.job | 0))
    );
  }

  hasCredit(): boolean {
    return this.credit > 0;
  }

  /** Only output blocks the thread. A job that did would hold up the others. */
  awaitCredit(): void {
    const { link } = this.line;
    if (this.job === NO_JOB) while (link.wait && !this.hasCredit()) link.wait();
  }
}
