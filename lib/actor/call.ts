import type { ActorCommand } from '../connection/messages.js';
import type { Host } from '../host/host.js';
import { Failure, readFault, readValue, type Reader } from '../host/replies.js';
import type { LiveArguments } from '../live/live-arguments.js';
import { platform } from '../platform/platform.js';
import { Credit } from '../protocol/credit.js';
import type { LiveReport } from '../protocol/live.js';
import { ReplyKind, type Fault } from '../protocol/replies.js';
import { deadline, soon } from '../scheduling/timers.js';
import type { JobHandle, TaskObserver } from '../task/executor.js';
import { timedOut, withStarted } from '../task/failures.js';

/** All that a call knows of its actor. */
export interface CallOwner extends Reader, Pick<Host, 'testTimer'> {
  readonly threadId: number;
  readonly names: string[];
  readonly encodes: boolean | undefined;
  post(command: ActorCommand, moves?: object[]): void;
  /** Asks the thread to stop a job, or not to begin it. False if it was never sent. */
  cancel(number: number): boolean;
  /** A subscriber has been released. */
  released(): void;
  /** A cancelled call has outlasted its grace. */
  outlasted(name: string): void;
}

/** One job of an actor, as its subscriber holds it. */
export class Call implements JobHandle {
  timeout = 0;
  grace = Infinity;
  live: LiveArguments | undefined;
  leaveSignal: (() => void) | undefined;
  /** When it began, if its thread was asked to say. */
  #startedAt = 0;
  /** For its timeout, and once it is cancelled, for its grace. */
  #clearTimer: (() => void) | undefined;
  #owed = 0;
  #held = false;
  #sent = true;

  /** @param observer unset once the subscriber has been released */
  constructor(
    private readonly owner: CallOwner,
    readonly number: number,
    readonly name: string,
    private observer: TaskObserver | undefined,
  ) {}

  unsubscribe(): void {
    this.#cancel();
  }

  hold(held: boolean): void {
    this.#held = held;
    if (held || this.#owed < Credit.Window / 4 || !this.observer) return;
    this.owner.post({ type: 'credit', job: this.number, weight: this.#owed });
    this.#owed = 0;
  }

  /** The subscriber hears only once the stack has unwound, which may be its own `subscribe`. */
  failSoon(error: unknown): void {
    const observer = this.#cancel();
    soon(() => observer?.error(withStarted(error, this.#sent)));
  }

  #cancel(): TaskObserver | undefined {
    if (!this.observer) return undefined;
    this.#sent = this.owner.cancel(this.number);
    const observer = this.end();
    if (this.#startedAt) this.#startGrace();
    return observer;
  }

  /** Undoes everything that the call set up, and hands over the observer for its last call. */
  end(
    runTime = this.#startedAt ? Math.max(0, platform.now() - this.#startedAt) : undefined,
  ): TaskObserver | undefined {
    const { observer, owner } = this;
    this.#clearTimer?.();
    if (!observer) return undefined;
    this.observer = undefined;
    this.leaveSignal?.();
    owner.released();
    this.live?.close();
    this.live = undefined;
    if (runTime !== undefined) observer.ran?.(owner.threadId, runTime);
    return observer;
  }

  #startGrace(): void {
    if (this.grace < Infinity)
      this.#clearTimer = deadline(platform.now() + this.grace, () => this.owner.outlasted(this.name), true);
  }

  hear(kind: ReplyKind, value: unknown, detail: number): void {
    const { owner, name } = this;
    if (kind === ReplyKind.Start) this.#hearStart(value as number);
    else if (kind >= ReplyKind.Result) this.#hearEnding(kind, value, detail);
    else if (!this.observer) return;
    else if (kind === ReplyKind.Progress) this.#hearProgress(readValue(owner, name, kind, value), detail);
    else if (kind === ReplyKind.Live) this.live!.hear(value as LiveReport);
    else this.#cancel()!.error(readFault(owner, name, value as Fault, () => owner.names));
  }

  #hearStart(startedAt: number): void {
    const { owner, number, timeout } = this;
    // A Web Worker's clock may be ahead.
    this.#startedAt = Math.min(startedAt, platform.now());
    if (!this.observer) return this.#startGrace();
    const expire = (): void => this.#cancel()!.error(timedOut(this.name, timeout));
    if (timeout > 0 && timeout < Infinity)
      this.#clearTimer = owner.testTimer?.(expire, timeout) ?? deadline(this.#startedAt + timeout, expire);
    this.live?.open({
      encodes: owner.encodes,
      post: (message, moves) => owner.post({ ...message, job: number }, moves),
    });
  }

  #hearProgress(value: unknown, weight: number): void {
    if (value instanceof Failure) return this.#cancel()!.error(value.error);
    this.observer?.progress(value);
    this.#owed += weight;
    this.hold(this.#held);
  }

  #hearEnding(kind: ReplyKind, value: unknown, runTime: number): void {
    const observer = this.end(runTime);
    if (!observer) return;
    value = readValue(this.owner, this.name, kind, value);
    if (value instanceof Failure) observer.error(value.error);
    else observer.result(value, kind === ReplyKind.End);
  }
}
