import { Slice } from '../../channel/slice.js';
import { deadline, platform } from '../../platform.js';
import { timedOut } from '../../task/failures.js';
import { fail } from './cancellation.js';
import type { Job, JobThread } from './job.js';

/** A timeout waits this long, twice at most, for progress that is known to be on its way. */
const STRAGGLER_MS = 10;

/** Fails a job that has just started once its `timeout` has run out. */
export function startTimeout(job: Job, thread: JobThread, startedAt: number): void {
  const { timeout, pool } = job;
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
