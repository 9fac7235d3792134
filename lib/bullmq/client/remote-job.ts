import { Job, type JobRun } from '../../job/job.js';
import { takeOrder } from '../../job/waits.js';
import { platform } from '../../platform/platform.js';
import { CreditReturn } from '../../transport/protocol/credit.js';
import { Fifo } from '../../platform/fifo.js';
import type { Outcome, TaskObserver } from '../../task/executor.js';
import { expired, notSent, withStarted } from '../../task/failures.js';
import { TaskError } from '../../task/task-error.js';
import { Unreadable } from '../../values/parcel.js';
import { revive, type ErrorClass } from '../../values/thrown.js';
import {
  fromText,
  isLastReply,
  storedWeight,
  subjectOf,
  WINDOW,
  type Answer,
  type Loop,
  type Payload,
  type StoredReply,
} from '../format/format.js';

/** A loop that has had one value for this long may be awaiting another task. */
const STUCK_MS = 750;

export interface RemoteJobOwner {
  readonly errors: readonly ErrorClass[];
  /** Its subscriber has been released. With `cancel`, its job may still be waiting or running. */
  released(job: RemoteJob, cancel: boolean): void;
  /** A server has been allowed to start it. */
  allowed(job: RemoteJob): void;
  /** It has a reply for its subscriber, and had none. */
  received(job: RemoteJob): void;
  /** Its last reply is here, so it needs its server no more. */
  completed(job: RemoteJob): void;
  /** A loop is being given one of its values. */
  handedOver(): void;
  /** It has not started, and needs a new place in the queue. */
  renew(job: RemoteJob): void;
  answer(server: string, answer: Answer): void;
}

/** What is added to the queue, but for its id and its client. */
export interface QueuedTask {
  task: string;
  data: Omit<Payload, 'reads' | 'client'>;
  priority: number;
}

/**
 * One subscription to a remote task, on the client. It is here, and not in Redis, that "at most once" is kept: it
 * allows one delivery of its job to start, and none once its subscriber has gone.
 */
export class RemoteJob extends Job {
  /** Its id in BullMQ. Renewing it gives it another, so that nothing said of the old one counts. */
  id = '';
  stage: 'unsent' | 'sending' | 'added' = 'unsent';
  /** Its place in subscription order, and in its uploader's backlog. */
  readonly order = takeOrder();
  queueIndex = 0;
  /** What it counts against its client's budget. */
  bytes = 0;
  /** The delivery that it has allowed, and when. */
  holder: { server: string; delivery: number; since: number } | undefined;
  /** Since its holder was last heard. */
  silentBeats = 0;
  /** How often Redis has lost it. */
  losses = 0;
  /** Set once it has been accepted. */
  request!: QueuedTask;
  owner: RemoteJobOwner | undefined;
  /** Whether its last reply has arrived, though its subscriber may not have it yet. */
  complete = false;
  readonly #unread = new Fifo<StoredReply>();
  /** When its loop was given the value that it has now. */
  #handedAt = Infinity;
  #replies = 0;
  #credited = 0;

  /** Once a server has been allowed to start it, only that server can say that it never will. */
  protected withdraw(): boolean {
    return !this.holder;
  }

  /** Its start is told only now, as until then a server may give it back. */
  override release(outcome: Outcome, run?: JobRun): TaskObserver | undefined {
    if (this.holder) this.observer?.started?.(this.holder.since);
    return super.release(outcome, run);
  }

  protected released(): void {
    this.owner?.released(this, !this.complete);
  }

  protected override openCredit(): CreditReturn {
    return new CreditReturn(WINDOW / 4, weight => {
      this.#credited += weight;
      if (this.observer && !this.complete) this.#answer(false);
    });
  }

  handOver(): void {
    this.#handedAt = platform.now();
    this.owner?.handedOver();
  }

  moveOn(): void {
    this.#handedAt = Infinity;
  }

  #answer(resend: boolean): void {
    const { credit, expiresAt, holder } = this;
    // However little it is, it shows the server that a slow subscriber is moving.
    if (credit && !credit.held) [this.#credited, credit.owed] = [this.#credited + credit.owed, 0];
    const waitLeft = expiresAt ? expiresAt - platform.now() : null;
    const more: [(number | null)?, Loop?] = this.observer?.holds
      ? [waitLeft, platform.now() - this.#handedAt > STUCK_MS ? 'stuck' : 'moving']
      : expiresAt
        ? [waitLeft]
        : [];
    this.owner!.answer(holder!.server, [holder!.delivery, this.#replies, this.#credited, resend, ...more]);
  }

  /** @returns false if it wants nothing more of that delivery */
  hear(server: string, reply: StoredReply): boolean {
    const [, index, kind, , delivery] = reply;
    if (this.complete) return false;
    if (delivery === undefined) {
      if (!this.holder && kind === 'error') this.#receive(reply);
      return true;
    }
    if (!this.holder && index === 0) {
      if (this.expireIfDue()) return false;
      this.holder = { server, delivery, since: platform.now() };
      this.owner!.allowed(this);
    }
    if (this.holder?.delivery !== delivery || this.holder.server !== server) return false;
    this.silentBeats = 0;
    // Mail is in order, so whatever was sent before an ask and is not here has been lost.
    if (kind === 'ask') this.#answer(index > this.#replies);
    else if (index !== this.#replies) return true;
    else if (kind === 'return') this.#takeBack();
    else this.#receive(reply);
    return kind !== 'return';
  }

  #takeBack(): void {
    this.owner!.renew(this);
    this.expireIfDue();
  }

  #revive(thrown: unknown): unknown {
    const error = revive(thrown, this.owner!.errors);
    if (!(error instanceof TaskError)) return error;
    // The server's pool knew only what was left of the wait.
    if (this.maxWait && error.code === 'ERR_TASK_EXPIRED' && !error.started)
      return expired(this.name, this.maxWait);
    return withStarted(error, this.holder !== undefined && error.started);
  }

  #receive(reply: StoredReply): void {
    this.#replies++;
    this.#unread.push(reply);
    if (this.#unread.size === 1) this.owner!.received(this);
    this.complete = isLastReply(reply[2]);
    if (this.complete) this.owner!.completed(this);
  }

  get hasUnread(): boolean {
    return this.#unread.size > 0 && this.observer !== undefined;
  }

  deliverOne(): void {
    if (!this.hasUnread) return;
    const [, , kind, text] = this.#unread.shift();
    if (kind === 'running') return this.observer!.running?.();
    const value = fromText(text);
    if (value instanceof Unreadable) return this.failSoon(notSent(this.name, subjectOf(kind), value.error));
    if (kind === 'progress') return this.progress(value, storedWeight(text));
    if (kind === 'error') this.release('failed')?.error(this.#revive(value));
    else this.release('completed')?.result(value, kind === 'end');
  }
}
