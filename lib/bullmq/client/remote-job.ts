import { Job } from '../../job/job.js';
import { platform } from '../../platform/platform.js';
import { CreditReturn } from '../../protocol/credit.js';
import { expired, notSent, withStarted } from '../../task/failures.js';
import { TaskError } from '../../task/task-error.js';
import { Unreadable } from '../../values/parcel.js';
import { revive, type ErrorClass } from '../../values/thrown.js';
import {
  fromText,
  storedWeight,
  subjectOf,
  WINDOW,
  type Answer,
  type Payload,
  type StoredKind,
  type StoredReply,
} from '../format/format.js';

export interface RemoteJobOwner {
  readonly errors: readonly ErrorClass[];
  /** Its subscriber has been released. With `cancel`, its job may still be waiting or running. */
  released(job: RemoteJob, cancel: boolean): void;
  /** A server has been allowed to start it. */
  allowed(job: RemoteJob): void;
  /** It has not started, and needs a new place in the queue. */
  renew(job: RemoteJob): void;
  answer(server: string, answer: Answer): void;
}

/** What is added to the queue, but for its id and its client. */
export interface QueuedTask extends Pick<Payload, 'args' | 'options'> {
  task: string;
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
  /** The delivery that it has allowed. */
  holder: { server: string; delivery: number } | undefined;
  /** Since its holder was last heard. */
  silentBeats = 0;
  /** How often Redis has lost it. */
  losses = 0;
  /** Set once it has been accepted. */
  request!: QueuedTask;
  owner: RemoteJobOwner | undefined;
  #replies = 0;
  #credited = 0;
  #ended = false;

  /** Once a server has been allowed to start it, only that server can say that it never will. */
  protected withdraw(): boolean {
    return !this.holder;
  }

  protected released(): void {
    this.owner?.released(this, !this.#ended);
  }

  protected override openCredit(): CreditReturn {
    return new CreditReturn(WINDOW / 4, weight => {
      this.#credited += weight;
      if (this.observer) this.#answer(false);
    });
  }

  #answer(resend: boolean): void {
    const { server, delivery } = this.holder!;
    const waitLeft: [number?] = this.expiresAt ? [this.expiresAt - platform.now()] : [];
    this.owner!.answer(server, [delivery, this.#replies, this.#credited, resend, ...waitLeft]);
  }

  /** @returns false if it wants nothing more of that delivery */
  hear(server: string, [, index, kind, text, delivery]: StoredReply): boolean {
    if (delivery === undefined) {
      if (!this.holder && kind === 'error') this.#take(kind, text);
      return true;
    }
    if (!this.holder && index === 0) {
      if (this.expireIfDue()) return false;
      this.holder = { server, delivery };
      this.owner!.allowed(this);
    }
    if (this.holder?.delivery !== delivery || this.holder.server !== server) return false;
    this.silentBeats = 0;
    // Mail is in order, so whatever was sent before an ask and is not here has been lost.
    if (kind === 'ask') this.#answer(index > this.#replies);
    else if (index !== this.#replies) return true;
    else if (kind === 'return') this.#takeBack();
    else this.#take(kind, text);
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
    // An older server does not say.
    return withStarted(error, this.holder !== undefined && (error.started ?? true));
  }

  #take(kind: StoredKind, text: string): void {
    const value = fromText(text);
    this.#replies++;
    if (value instanceof Unreadable) return this.failSoon(notSent(this.name, subjectOf(kind), value.error));
    if (kind === 'progress') return this.progress(value, storedWeight(text));
    this.#ended = true;
    if (kind === 'error') this.release('failed')?.error(this.#revive(value));
    else this.release('completed')?.result(value, kind === 'end');
  }
}
