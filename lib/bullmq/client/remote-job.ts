import { platform } from '../../platform/platform.js';
import { at, soon } from '../../scheduling/timers.js';
import type { JobHandle, TaskObserver } from '../../task/executor.js';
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
export class RemoteJob implements JobHandle {
  /** Its id in BullMQ. Renewing it gives it another, so that nothing said of the old one counts. */
  id = '';
  stage: 'unsent' | 'sending' | 'added' = 'unsent';
  /** The delivery that it has allowed. */
  holder: { server: string; delivery: number } | undefined;
  /** Since its holder was last heard. */
  silentBeats = 0;
  /** How often Redis has lost it. */
  losses = 0;
  leaveSignal: (() => void) | undefined;
  #observer: TaskObserver | undefined;
  #replies = 0;
  #received = 0;
  #credited = 0;
  #held = false;
  #wait: { ms: number; until: number; clear(): void } | undefined;

  constructor(
    private readonly owner: RemoteJobOwner,
    readonly name: string,
    readonly request: QueuedTask | undefined,
    observer: TaskObserver,
  ) {
    this.#observer = observer;
  }

  /** Once a server has been allowed to start it, only that server can say that it never will. */
  limitWait(ms: number): void {
    const until = platform.now() + ms;
    this.#wait = { ms, until, clear: at(until, () => this.holder ?? this.#expireIfDue()) };
  }

  #expireIfDue(): boolean {
    if (!this.#wait || platform.now() < this.#wait.until) return false;
    this.fail(expired(this.name, this.#wait.ms));
    return true;
  }

  #release(cancel: boolean): TaskObserver | undefined {
    const observer = this.#observer;
    if (!observer) return undefined;
    this.#observer = undefined;
    this.leaveSignal?.();
    this.#wait?.clear();
    this.owner.released(this, cancel);
    return observer;
  }

  unsubscribe(): void {
    this.#release(true);
  }

  /** Cancels it and fails it, though not inside the caller's `subscribe`. */
  fail(error: unknown): void {
    withStarted(error, this.holder !== undefined);
    const observer = this.#release(true);
    soon(() => observer?.error(error));
  }

  hold(held: boolean): void {
    this.#held = held;
    if (held || !this.#observer || this.#received - this.#credited < WINDOW / 4) return;
    this.#credited = this.#received;
    this.#answer(false);
  }

  #answer(resend: boolean): void {
    const { server, delivery } = this.holder!;
    const waitLeft: [number?] = this.#wait ? [this.#wait.until - platform.now()] : [];
    this.owner.answer(server, [delivery, this.#replies, this.#credited, resend, ...waitLeft]);
  }

  /** @returns false if it wants nothing more of that delivery */
  hear(server: string, [, index, kind, text, delivery]: StoredReply): boolean {
    if (delivery === undefined) {
      if (!this.holder && kind === 'error') this.#take(kind, text);
      return true;
    }
    if (!this.holder && index === 0) {
      if (this.#expireIfDue()) return false;
      this.holder = { server, delivery };
      this.owner.allowed(this);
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
    this.owner.renew(this);
    this.#expireIfDue();
  }

  #revive(thrown: unknown): unknown {
    const error = revive(thrown, this.owner.errors);
    if (!(error instanceof TaskError)) return error;
    // The server's pool knew only what was left of the wait.
    if (this.#wait && error.code === 'ERR_TASK_EXPIRED' && !error.started)
      return expired(this.name, this.#wait.ms);
    // An older server does not say.
    return withStarted(error, this.holder !== undefined && (error.started ?? true));
  }

  #take(kind: StoredKind, text: string): void {
    const value = fromText(text);
    this.#replies++;
    if (value instanceof Unreadable) this.fail(notSent(this.name, subjectOf(kind), value.error));
    else if (kind === 'error') this.#release(false)?.error(this.#revive(value));
    else if (kind !== 'progress') this.#release(false)?.result(value, kind === 'end');
    else {
      this.#received += storedWeight(text);
      this.#observer?.progress(value);
      this.hold(this.#held);
    }
  }
}
