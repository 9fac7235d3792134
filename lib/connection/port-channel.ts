import { platform } from '../platform/platform.js';
import type { Channel, Receiver, SentJob } from '../protocol/channel.js';
import type { Command } from '../protocol/commands.js';
import { Credit } from '../protocol/credit.js';
import type { Link } from '../protocol/link.js';
import { ReplyKind, type Notice } from '../protocol/replies.js';
import { sendJob } from '../protocol/send.js';
import type { Poller } from '../scheduling/poller.js';
import type { Slice } from '../scheduling/slice.js';
import { tryOpenParcel, Unreadable } from '../values/parcel.js';
import { TAKEN, type PortReply } from './message.js';

/** A generous bound on how much longer a value takes to arrive and be read than to be written. */
const READ_PER_WRITE = 20;

type Heard = PortReply | Unreadable;

const isEnding = (reply: unknown): boolean => Array.isArray(reply) && reply[0] >= ReplyKind.Result;

/**
 * The pool's end of a channel with no shared memory. A message that was sent can't be taken back, so the
 * worker is given one job at a time. Replies are read, and credit is returned, several at once.
 */
export class PortChannel<J extends SentJob> implements Channel<J> {
  heardAt = 0;
  readingTime = 0;
  owed = 0;
  /** The job that replies are for, and when it was sent. */
  #current: J | undefined;
  #since = 0;
  readonly #inbox: (Heard | undefined)[] = [];
  #next = 0;
  #taken = false;

  constructor(
    readonly link: Link,
    private readonly receiver: Receiver<J>,
    poller: Poller,
  ) {
    link.listen(message => {
      if (message === TAKEN) return void (this.#taken = true);
      const alone = this.#inbox.push(message as Heard) === 1;
      if (alone && isEnding(message)) poller.readNow(this);
      else poller.watch(this);
    });
  }

  send(job: J): void {
    const before = platform.now();
    this.#taken = false;
    sendJob(this.link, job);
    this.#current = job;
    this.#since = platform.now();
    this.readingTime = READ_PER_WRITE * (this.#since - before);
  }

  revoke(): boolean {
    return false;
  }

  hasTaken(): boolean {
    return this.#taken;
  }

  finished(): boolean {
    return this.#inbox.some(isEnding);
  }

  cancel(): boolean {
    return !this.finished();
  }

  announceCancel(): void {
    this.command({ type: 'cancel' });
  }

  commitToTerminate(): boolean {
    return !this.finished();
  }

  runningSince(): number {
    return this.#current ? this.#since : 0;
  }

  acknowledge(weight: number): void {
    if ((this.owed += weight) < Credit.Window / 4) return;
    this.command({ type: 'credit', weight: this.owed });
    this.owed = 0;
  }

  command(command: Command, transfer?: object[]): void {
    this.link.post(command, transfer);
  }

  activate(): void {
    // Nothing is written ahead.
  }

  drain(slice?: Slice): boolean {
    const inbox = this.#inbox;
    if (inbox.length === 0) return false;
    do {
      const reply = inbox[this.#next]!;
      inbox[this.#next++] = undefined;
      this.#deliver(reply);
    } while (this.#next < inbox.length && (!slice || slice.step()));
    inbox.splice(0, this.#next);
    this.#next = 0;
    return true;
  }

  #deliver(reply: Heard): void {
    const job = this.#current!;
    if (typeof reply === 'number') return this.receiver.reply(job, ReplyKind.Progress, reply, 1);
    // Whether it was progress or the result is lost with it. The pool fails the task and stops the worker.
    if (reply instanceof Unreadable)
      return job && this.receiver.reply(job, ReplyKind.Progress, reply, Credit.Heavy);
    const [kind] = reply;
    const value = tryOpenParcel(reply[1]);
    if (reply.length === 5) {
      this.#current = undefined;
      this.receiver.end(job, kind, value, reply[2], reply[3], reply[4]);
    } else if (kind === ReplyKind.Notice) this.receiver.notice(value as Notice, reply[2]);
    else this.receiver.reply(job, kind, value, reply[2]);
  }

  sleep(): boolean {
    return this.#inbox.length === 0;
  }

  jobs(): J[] {
    return this.#current ? [this.#current] : [];
  }

  close(): void {
    this.link.listen(() => {});
  }
}
