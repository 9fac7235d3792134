import { currentWait } from '../../job/waits.js';
import { Flag } from '../../transport/protocol/jobs.js';
import type { CallOptions, Executor, JobHandle, TaskCall, TaskObserver } from '../../task/executor.js';
import { poolClosed, queueFull } from '../../task/failures.js';
import { PoolJob, type JobPool, type JobThread } from './pool-job.js';
import { followPriority } from './priority.js';
import { traceToInput } from './trace.js';

export interface JobOptions extends CallOptions {
  /** For a broadcast: the one thread that may run it. */
  only?: JobThread;
}

/** Makes a job of each subscription, and refuses it or passes it on. */
export class Admission implements Executor {
  closed = false;

  constructor(private readonly pool: JobPool) {}

  capacity(): number {
    const { maxThreads, maxQueue } = this.pool.settings;
    // A second job for each thread hides the time that a result takes to come back.
    return maxThreads + Math.min(maxThreads, maxQueue);
  }

  start({ task, name, args, options }: TaskCall<JobOptions>, observer: TaskObserver): JobHandle {
    const { pool } = this;
    const { settings, counts, log } = pool;
    const { only, key, priority = 0, maxWait = settings.maxWait } = options;
    const job = new PoolJob(pool, name, pool.registry.targetOf(task), args, observer);
    const refusal = this.#refusal(name, only !== undefined);
    counts.subscribed++;
    if (!job.open(options, refusal, currentWait(traceToInput(job)))) return job;
    pool.expectJob();
    if (!job.holdEnvelope()) return job;
    if (typeof priority === 'number') job.priority = priority;
    else followPriority(job, priority);
    // The user's code has run by now, in a getter or in `priority`, and may have closed the pool.
    if (this.closed) job.failSoon(poolClosed(name));
    if (!job.observer) return job;

    if (only) job.only = only;
    else if (maxWait > 0 && maxWait < Infinity) job.limitWait(maxWait, pool.host.testTimer);
    if (log.watched) job.flags |= Flag.Announce;
    // A job with a key must keep its place in that key's order.
    if (job.awaitedBy?.kind === 'argument' && key === undefined) pool.admitAfter(job.awaitedBy.waiter, job);
    else pool.admit(job);
    job.liveArguments?.subscribe();
    return job;
  }

  #refusal(name: string, isBroadcast: boolean): Error | undefined {
    const { maxThreads, maxQueue } = this.pool.settings;
    if (this.closed) return poolClosed(name);
    const isFull = this.pool.counts.subscribed >= maxThreads + maxQueue;
    return isFull && !isBroadcast ? queueFull(name, maxQueue) : undefined;
  }
}
