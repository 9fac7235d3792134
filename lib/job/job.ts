import type { Host } from '../lifecycle/host.js';
import { platform } from '../platform/platform.js';
import type { CreditReturn } from '../transport/protocol/credit.js';
import { at, soon } from '../platform/timers.js';
import { whenAborted } from '../task/abort.js';
import type { JobHandle, Outcome, TaskObserver } from '../task/executor.js';
import { aborted, expired, withStarted } from '../task/failures.js';

/** Where and when a job ran. */
export interface JobRun {
  threadId: number;
  startedAt: number;
  runTime: number;
}

/** A run that ends now. @param startedAt 0 if that is unknown */
export function runUntilNow(threadId: number, startedAt: number): JobRun {
  const now = platform.now();
  const runTime = Math.max(0, now - (startedAt || now));
  return { threadId, startedAt: now - runTime, runTime };
}

/**
 * One subscription to a task, as its caller sees it, wherever it runs. Its subscriber is released once, by whichever
 * comes first: an ending, a failure or unsubscribing. A million may wait, so what is rare is left unset.
 */
export abstract class Job implements JobHandle {
  declare credit?: CreditReturn;
  declare maxWait?: number;
  /** When its `maxWait` runs out. */
  declare expiresAt?: number;
  /** For its `maxWait`, and once it has started, for its `timeout`. */
  declare protected clearTimer?: () => void;
  declare private leaveSignal?: () => void;

  /** @param observer unset once the subscriber has been released */
  constructor(
    readonly name: string,
    public observer: TaskObserver | undefined,
  ) {}

  /** True if the job has not started, and now never will. This method alone decides that, whatever a timer says. */
  protected abstract withdraw(): boolean;
  /** Asks a job that could not be withdrawn to stop. */
  protected interrupt?(minGrace: number): JobRun | undefined;
  /** Called just before the subscriber hears how the job ended. */
  protected abstract released(outcome: Outcome, run: JobRun | undefined): void;
  /** Needed by a job that has progress. */
  protected openCredit?(): CreditReturn;

  /** Follows its signal, unless it is refused. @returns whether it was accepted */
  accept(signal: AbortSignal | undefined, refusal: Error | undefined): boolean {
    if (signal?.aborted) refusal = aborted(this.name, signal.reason);
    if (refusal) this.failSoon(refusal);
    else if (signal)
      this.leaveSignal = whenAborted(signal, () => this.failSoon(aborted(this.name, signal.reason)));
    return !refusal;
  }

  limitWait(ms: number, testTimer?: Host['testTimer']): void {
    const expire = (): void => this.failUnlessStarted(expired(this.name, ms));
    this.maxWait = ms;
    this.clearTimer = testTimer?.(expire, ms);
    if (this.clearTimer) return;
    this.expiresAt = platform.now() + ms;
    this.clearTimer = at(this.expiresAt, expire);
  }

  /** For a job that is known not to have started, though its timer may have found it with a worker. */
  expireIfDue(): boolean {
    const due = platform.now() >= (this.expiresAt ?? Infinity);
    if (due) this.failSoon(expired(this.name, this.maxWait!));
    return due;
  }

  unsubscribe(): void {
    this.#cutShort('cancelled');
  }

  fail(error: unknown, minGrace?: number): void {
    this.#cutShort('failed', error, minGrace)?.error(error);
  }

  /** Like `fail`, but the subscriber hears only once the stack has unwound, which may be its own `subscribe`. */
  failSoon(error: unknown, outcome: Outcome = 'failed'): void {
    const observer = this.#cutShort(outcome, error);
    if (observer) soon(() => observer.error(error));
  }

  failUnlessStarted(error: unknown): void {
    if (this.observer && this.withdraw()) this.failSoon(error);
  }

  #cutShort(outcome: Outcome, error?: unknown, minGrace = 0): TaskObserver | undefined {
    if (!this.observer) return undefined;
    const withdrawn = this.withdraw();
    if (withdrawn) withStarted(error, false);
    const observer = this.release(outcome, withdrawn ? undefined : this.interrupt?.(minGrace));
    // Only now, or a task that was held back would spend the credit before it saw the cancellation.
    this.hold(false);
    return observer;
  }

  /** Undoes all that the job set up, and hands over the observer for its last call. */
  release(outcome: Outcome, run?: JobRun): TaskObserver | undefined {
    const { observer } = this;
    if (!observer) return undefined;
    this.observer = undefined;
    this.leaveSignal?.();
    this.clearTimer?.();
    if (run) observer.ran?.(run.threadId, run.runTime);
    this.released(outcome, run);
    return observer;
  }

  protected progress(value: unknown, weight: number): void {
    this.credit ??= this.openCredit!();
    this.observer?.progress(value);
    this.credit.add(weight);
  }

  hold(held: boolean): void {
    this.credit?.hold(held && this.observer !== undefined);
  }
}
