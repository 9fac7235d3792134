// How a job's subscriber is released. Each of these hands over the observer for its last call.
import { platform } from '../../platform/platform.js';
import type { TaskObserver } from '../../task/executor.js';
import type { Outcome } from '../types.js';
import type { Job } from './job.js';

const NO_ARGS: unknown[] = [];

/** Undoes everything that admission set up. */
function release(job: Job): TaskObserver {
  const { pool } = job;
  const observer = job.observer!;
  job.observer = undefined;
  job.args = NO_ARGS;
  job.leaveSignal?.();
  job.clearTimeout?.();
  if (--pool.counts.subscribed === 0) pool.drained();
  job.liveArguments?.close();
  return observer;
}

export function releaseUnstarted(job: Job, outcome: Outcome): TaskObserver {
  job.pool.log.dropped(outcome);
  return release(job);
}

export function releaseStarted(
  job: Job,
  outcome: Outcome,
  threadId: number,
  startedAt: number,
  runTime: number,
): TaskObserver {
  const observer = release(job);
  observer.ran?.(threadId, runTime);
  job.pool.log.ended(job, outcome, threadId, startedAt, runTime);
  return observer;
}

/** For a job that its thread has not ended. @param startedAt 0 if that is unknown */
export function releaseCutShort(
  job: Job,
  outcome: Outcome,
  threadId: number,
  startedAt: number,
): TaskObserver {
  const now = platform.now();
  const runTime = Math.max(0, now - (startedAt || now));
  return releaseStarted(job, outcome, threadId, now - runTime, runTime);
}
