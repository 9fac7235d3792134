import { platform } from '../../platform/platform.js';
import type { Channel, Receiver, SentJob } from '../protocol/channel.js';
import type { JobCommand } from '../protocol/commands.js';
import { Credit } from '../protocol/credit.js';
import type { Link } from '../protocol/link.js';
import { ReplyKind, toReply, type Reply } from '../protocol/replies.js';
import { Fifo } from '../../platform/fifo.js';
import type { Poller } from '../../platform/poller.js';
import type { Slice } from '../../platform/slice.js';
import { soon } from '../../platform/timers.js';
import { ParcelKind, tryOpenParcel, Unreadable, type Parcel } from '../../values/parcel.js';
import { isReplyLabel, orUnreadable, postLabel, type ReplyLabel } from './labels.js';
import { CANCEL_FLAGS, NO_JOB, REF_CLASS, type PortReply } from './messages.js';
import { Sender } from './sender.js';

/** With this many jobs open the worker has plenty to do, so new ones can wait a turn and share a message. */
export const BUSY_JOBS = 16;

/** The caller's end of numbered jobs over any port. It neither knows nor cares who owns the worker at the other end. */
export class Connection<J extends SentJob> implements Channel<J> {
  heardAt = 0;
  readonly creditStep = Credit.Step;
  /** Makes the handle of a reference that a job's reply holds. */
  openRef: ((ref: [id: number, names: string[]], job?: J) => object) | undefined;
  protected readonly sender: Sender;
  readonly #jobs = new Map<number, J>();
  readonly #inbox = new Fifo<PortReply | Unreadable>();
  /** The numbers that have a cancel flag are used again, once their job's ending has been read. */
  readonly #freeNumbers: number[] = [];
  #lastNumber = NO_JOB;
  #draining = false;
  /** Set if the last message was a label. */
  #label: ReplyLabel | undefined;

  /** @param cancels see `CANCEL_FLAGS` */
  constructor(
    readonly link: Link,
    private readonly receiver: Receiver<J>,
    poller: Poller,
    private readonly cancels?: Uint8Array,
  ) {
    this.sender = new Sender(link);
    link.listen(message => {
      const label = this.#label;
      this.#label = isReplyLabel(message) ? message : undefined;
      if (this.#label) return;
      let reply = orUnreadable(message as PortReply | Unreadable | null);
      if (label && reply instanceof Unreadable) reply = [...label, ParcelKind.Value, reply];
      const job = reply instanceof Unreadable ? undefined : this.#jobs.get(reply[0]);
      if (job) job.lastArrived = (reply as PortReply)[1];
      this.#inbox.push(reply);
      if (!this.#draining) poller.heard(this);
    });
  }

  send(job: J): void {
    const number = this.#freeNumbers.pop() ?? this.#newNumber();
    this.#setFlag(number, 0);
    try {
      this.post(number, job);
    } catch (error) {
      this.#forget(number);
      throw error;
    }
    job.slot = number;
    this.#jobs.set(number, job);
  }

  #newNumber(): number {
    this.#lastNumber++;
    return this.#lastNumber;
  }

  protected post(number: number, job: J): void {
    this.sender.send(number, job, this.#jobs.size < BUSY_JOBS ? soon : platform.defer);
  }

  labelLive(job: J, risks: string[]): void {
    postLabel(this.link, { type: 'label', job: job.slot, opens: false }, risks);
  }

  has(job: J): boolean {
    return this.#jobs.get(job.slot) === job;
  }

  revoke(job: J): boolean {
    const revoked = this.has(job) && this.sender.withdraw(job.slot);
    if (revoked) this.#forget(job.slot);
    return revoked;
  }

  #forget(number: number): void {
    this.#jobs.delete(number);
    if (number < CANCEL_FLAGS) this.#freeNumbers.push(number);
  }

  #setFlag(number: number, flag: number): void {
    if (this.cancels && number < CANCEL_FLAGS) Atomics.store(this.cancels, number, flag);
  }

  finished({ lastArrived = ReplyKind.Start }: J): boolean {
    return lastArrived >= ReplyKind.Result;
  }

  cancel(job: J): boolean {
    if (!this.has(job) || this.finished(job)) return false;
    this.#setFlag(job.slot, 1);
    this.link.post({ type: 'cancel', job: job.slot } satisfies JobCommand);
    return true;
  }

  acknowledge(weight: number, job?: J): void {
    if (!job || this.has(job))
      this.link.post({ type: 'credit', job: job?.slot ?? NO_JOB, weight } satisfies JobCommand);
  }

  drain(slice?: Slice): boolean {
    let delivered = false;
    this.#draining = true;
    try {
      // Pulling the replies that wait in the port costs less than an event for each.
      while (this.#inbox.size > 0 || this.link.pull()) {
        const wasLabel = this.#inbox.size === 0;
        if (wasLabel) continue;
        delivered = true;
        this.#deliver(this.#inbox.shift());
        if (slice && !slice.step()) break;
      }
    } finally {
      this.#draining = false;
    }
    return delivered;
  }

  #deliver(message: PortReply | Unreadable): void {
    if (message instanceof Unreadable) return this.#deliverToAll(toReply(ReplyKind.Progress, message));
    const [number, kind, detail] = message;
    const job = this.#jobs.get(number);
    const isPlain = message[3] === ParcelKind.Value;
    const reply = toReply(kind, isPlain ? message[4] : this.#open(message.slice(3) as Parcel, job));
    if (kind === ReplyKind.Notice) return this.receiver.notice(reply, detail);
    if (number === NO_JOB) return this.#deliverToAll(reply);
    if (!job) return;
    if (kind < ReplyKind.Result) return this.receiver.reply(job, reply, detail);
    this.#forget(number);
    this.receiver.end(job, reply, this.runningSince(), detail);
  }

  #open(parcel: Parcel, job?: J): unknown {
    const { openRef } = this;
    if (!openRef) return tryOpenParcel(parcel);
    const unpack = (ref: unknown): object => openRef(ref as [number, string[]], job);
    return tryOpenParcel(parcel, { name: REF_CLASS, unpack });
  }

  /** Sends a command, behind the jobs that were sent before it. */
  command(command: JobCommand, moves?: object[]): void {
    this.sender.flush();
    this.link.post(command, moves);
  }

  /** For a message that one end could not read, and that had no label. There is no telling which job it was for, and that one must not hang. */
  #deliverToAll(reply: Reply): void {
    if (this.#jobs.size === 0) this.receiver.notice(reply, 0);
    for (const job of this.jobs()) this.receiver.reply(job, reply, 0);
  }

  runningSince(): number {
    return 0;
  }

  sleep(): boolean {
    return this.#inbox.size === 0;
  }

  jobs(): J[] {
    return [...this.#jobs.values()];
  }

  close(): void {
    this.#jobs.clear();
    this.link.listen(() => {});
  }
}
