import { platform } from '../../platform/platform.js';
import { Slice } from '../../scheduling/slice.js';
import { at, deadline } from '../../scheduling/timers.js';
import { expired, timedOut } from '../../task/failures.js';
import { fail, failSoon } from './cancellation.js';
import type { Job, JobThread } from './job.js';

/** A timeout waits this long, twice at most, for progress that is known to be on its way. */
const STRAGGLER_MS = 10;

/** Fails a job that has just been subscribed if it has not started within `ms`. */
export function limitWait(job: Job, ms: number): void {
  if (ms === 0 || ms === Infinity) return;
  const expire = (): void => {
    job.overdue = ms;
    // Taking it back is one atomic step, so a worker that reaches for it now either has it or never will.
    if (job.state.place?.revoke(job) ?? true) failSoon(job, expired(job.name, ms));
  };
  job.clearTimeout = job.pool.host.testTimer?.(expire, ms) ?? at(platform.now() + ms, expire);
}

/** Fails a job that has just started once its `timeout` has run out. */
export function startTimeout(job: Job, thread: JobThread, startedAt: number): void {
  const { timeout, pool } = job;
  job.clearTimeout?.();
  if (timeout === 0 || timeout === Infinity) return;
  job.clearTimeout = pool.host.testTimer?.(() => fail(job, timedOut(job.name, timeout)), timeout);
  // A Web Worker's clock may be ahead.
  if (!job.clearTimeout) expireAt(job, thread, Math.min(startedAt, platform.now()) + timeout, 2);
}

function expireAt(job: Job, thread: JobThread, time: number, waits: number): void {
  const { channel } = thread;
  job.clearTimeout = deadline(time, () => {
    // The latest progress arrives first, unless the subscriber is too far behind to take it at once.
    const slice = new Slice();
    slice.begin();
    if (channel.drain(slice)) job.pool.plan();
    if (!job.observer || channel.finished(job)) return;
    if (waits > 0 && channel.incomplete) expireAt(job, thread, platform.now() + STRAGGLER_MS, waits - 1);
    else fail(job, timedOut(job.name, job.timeout));
  });
}
