// Ending a job ahead of its thread, wherever it is.
import { soon } from '../../scheduling/timers.js';
import { whenAborted } from '../../task/abort.js';
import type { TaskObserver } from '../../task/executor.js';
import { aborted, withStarted } from '../../task/failures.js';
import type { Outcome } from '../types.js';
import { releaseCutShort, releaseUnstarted } from './endings.js';
import { ENDED, type Job } from './job.js';

/** @param error what its subscriber will be given, on which this notes whether it had started */
function stop(job: Job, outcome: Outcome, grace: number, error?: unknown): TaskObserver | undefined {
  if (!job.observer) return undefined;
  // Not at once: whoever cancels this job may be about to cancel those behind it.
  job.pool.plan();
  if (job.state.place?.revoke(job) ?? true) {
    job.moveTo(ENDED);
    withStarted(error, false);
    return releaseUnstarted(job, outcome);
  }
  const thread = job.thread!;
  const startedAt = thread.channel.runningSince();
  job.moveTo(thread.states.cancelled);
  const wasRunning = thread.cancel(job, grace);
  // Only now, or a task that was held back would spend the credit before it saw the cancellation.
  job.hold(false);
  return releaseCutShort(job, outcome, thread.id, wasRunning ? startedAt : 0);
}

export function cancel(job: Job): void {
  stop(job, 'cancelled', job.graceMs);
}

export function fail(job: Job, error: unknown, grace = job.graceMs): void {
  stop(job, 'failed', grace, error)?.error(error);
}

/** Like `fail`, but the subscriber hears only once the stack has unwound, which may be its own `subscribe`. */
export function failSoon(job: Job, error: unknown): void {
  const observer = stop(job, 'failed', job.graceMs, error);
  soon(() => observer?.error(error));
}

export function followSignal(job: Job, signal: AbortSignal): void {
  job.leaveSignal = whenAborted(signal, () => failSoon(job, aborted(job.name, signal.reason)));
}

/** What a broadcast's job ends with if its thread goes first. The broadcast drops it. */
export const LEFT_OUT = /* @__PURE__ */ new Error('Its thread went before it could run there.');

export function leaveOut(job: Job): void {
  const observer = stop(job, 'cancelled', 0);
  soon(() => observer?.error(LEFT_OUT));
}
