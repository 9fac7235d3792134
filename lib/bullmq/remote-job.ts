import type { JobsOptions } from 'bullmq';
import { Unreadable } from '../values/parcel.js';
import { revive, type ErrorClass } from '../values/thrown.js';
import { soon } from '../platform.js';
import type { JobHandle, TaskObserver } from '../task/executor.js';
import { lost, notSent } from '../task/failures.js';
import { fromText, subjectOf, weightOf, WINDOW, type Payload, type Reply } from './format.js';

export interface JobOwner {
  readonly errors: readonly ErrorClass[];
  /** Its subscriber has been released. With `cancel`, its job may still be waiting or running. */
  released(run: RemoteJob, cancel: boolean): void;
  credit(server: string, job: string, total: number): void;
}

/** One subscription to a remote task, on the client. */
export class RemoteJob implements JobHandle {
  /** Unset once it has been handed to BullMQ. */
  job: { name: string; data: Payload; opts: JobsOptions } | undefined;
  /** Whether Redis has confirmed that it has the job. */
  added = false;
  leaveSignal: (() => void) | undefined;
  #observer: TaskObserver | undefined;
  #server = '';
  #replies = 0;
  #received = 0;
  #credited = 0;
  #held = false;

  constructor(
    private readonly owner: JobOwner,
    readonly id: string,
    readonly name: string,
    observer: TaskObserver,
  ) {
    this.#observer = observer;
  }

  #release(cancel: boolean): TaskObserver | undefined {
    const observer = this.#observer;
    this.#observer = undefined;
    this.leaveSignal?.();
    if (observer) this.owner.released(this, cancel);
    return observer;
  }

  unsubscribe(): void {
    this.#release(true);
  }

  /** Cancels it and fails it, though not inside the caller's `subscribe`. */
  fail(error: unknown): void {
    const observer = this.#release(true);
    soon(() => observer?.error(error));
  }

  hold(held: boolean): void {
    this.#held = held;
    if (held || !this.#observer || this.#received - this.#credited < WINDOW / 4) return;
    this.owner.credit(this.#server, this.id, (this.#credited = this.#received));
  }

  hear(server: string, [, index, kind, text]: Reply): void {
    if (index < this.#replies) return;
    if (index > this.#replies++) return this.fail(lost(this.name, 'Redis lost some of its replies'));
    this.#server = server;
    const value = fromText(text);
    if (value instanceof Unreadable) this.fail(notSent(this.name, subjectOf(kind), value.error));
    else if (kind === 'error') this.#release(false)?.error(revive(value, this.owner.errors));
    else if (kind !== 'progress') this.#release(false)?.result(value, kind === 'end');
    else {
      this.#received += weightOf(text);
      this.#observer?.progress(value);
      this.hold(this.#held);
    }
  }
}
