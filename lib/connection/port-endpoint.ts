import { Credit } from '../protocol/credit.js';
import { needsCredit, openJob, type Endpoint, type ReceivedJob } from '../protocol/endpoint.js';
import type { JobMessage } from '../protocol/jobs.js';
import type { Link } from '../protocol/link.js';
import { ReplyKind } from '../protocol/replies.js';
import { sendValue } from '../protocol/send.js';
import type { Unreadable } from '../values/parcel.js';
import { TAKEN, weigh, type PortReply } from './message.js';

/**
 * The worker's end of a channel with no shared memory. Each reply goes to the link at once: a task may never
 * yield again, so nothing here could flush one that was held back.
 */
export class PortEndpoint implements Endpoint {
  #offered: JobMessage | Unreadable | undefined;
  #credit: number = Credit.Window;
  #cancelled = false;

  constructor(private readonly link: Link) {}

  get catchUp(): Link['catchUp'] {
    return this.link.catchUp;
  }

  offer(message: JobMessage | Unreadable): void {
    this.#offered = message;
    this.#cancelled = false;
  }

  take(): ReceivedJob | undefined {
    const offered = this.#offered;
    this.#offered = undefined;
    if (offered) this.link.post(TAKEN);
    return offered && openJob(offered);
  }

  lookForMore(): boolean {
    return false;
  }

  send(kind: ReplyKind, value: unknown): void {
    const weight = needsCredit(kind) ? weigh(value) : 0;
    if (kind === ReplyKind.Progress && typeof value === 'number') this.link.post(value);
    else sendValue(this.link, value, false, (parcel, moves) => this.link.post([kind, parcel, weight], moves));
    this.#credit -= weight;
  }

  finish(
    kind: ReplyKind,
    value: unknown,
    moving: boolean,
    startedAt: number,
    runTime: number,
    retiring: boolean,
  ): void {
    sendValue(this.link, value, moving, (parcel, moves) =>
      this.link.post([kind, parcel, startedAt, runTime, retiring] satisfies PortReply, moves),
    );
  }

  cancelled(): boolean {
    this.link.peek?.();
    return this.#cancelled;
  }

  cancel(): void {
    this.#cancelled = true;
  }

  credit(weight: number): void {
    this.#credit += weight;
  }

  hasCredit(): boolean {
    return this.#credit > 0;
  }

  awaitCredit(ms: number, stop: () => boolean): void {
    // `stop` may read messages, and credit among them, so the look at credit comes last.
    if (ms === Infinity) while (this.link.wait && !stop() && !this.hasCredit()) this.link.wait();
  }
}
