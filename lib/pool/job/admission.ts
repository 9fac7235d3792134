import { findLive } from '../../live/kinds.js';
import { LiveArguments } from '../../live/live-arguments.js';
import { Flag } from '../../protocol/jobs.js';
import {
  labelOf,
  type Executor,
  type JobHandle,
  type TaskName,
  type TaskObserver,
} from '../../task/executor.js';
import { aborted, notSent, poolClosed, queueFull } from '../../task/failures.js';
import type { TaskOptions } from '../../task/options.js';
import { failSoon, followSignal } from './cancellation.js';
import { noteWaiter, scopeOf } from './dependencies.js';
import { DEFERRED, Job, type JobPool, type JobThread } from './job.js';
import { limitWait } from './timeout.js';

export interface JobOptions extends TaskOptions {
  /** For a broadcast: the one thread that may run it. */
  only?: JobThread;
}

/** @returns why not, if they can't be connected */
function connectLive(job: Job): Error | undefined {
  const live = findLive(job.args);
  if (!live) return undefined;
  try {
    job.liveArguments = new LiveArguments(job.name, job.args, live, scopeOf(job), error =>
      failSoon(job, error),
    );
  } catch (error) {
    return notSent(job.name, 'arguments', error);
  }
  job.args = job.liveArguments.args;
  job.live = live;
  job.directOnly = true;
  return undefined;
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

  start(task: TaskName, args: unknown[], options: JobOptions, observer: TaskObserver): JobHandle {
    const { pool } = this;
    const { settings, counts, log } = pool;
    const job = new Job(
      pool,
      labelOf(task, options),
      pool.registry.targetOf(task),
      args,
      counts.total++,
      observer,
    );
    const backlog = counts.subscribed++;
    const refusal = this.#refusal(job, options, backlog) ?? connectLive(job);
    if (refusal) {
      failSoon(job, refusal);
      return job;
    }

    job.priority = options.priority ?? 0;
    job.timeout = options.timeout ?? settings.timeout;
    job.grace = options.grace ?? settings.grace;
    if (options.key !== undefined) job.key = options.key;
    if (options.only) job.only = options.only;
    else limitWait(job, options.maxWait ?? settings.maxWait);
    if (options.autoTransfer ?? settings.autoTransfer) job.flags |= Flag.AutoTransfer;
    if (job.timeout > 0 || job.live || log.watched) job.flags |= Flag.Announce;
    if (options.signal) followSignal(job, options.signal);
    noteWaiter(job);
    log.subscribed(job, backlog);
    // One with a key must keep its place in that key's order, and an Observable's values are buffered anyway.
    if (job.precedesConsumer && job.key === undefined && !job.only && !observer.subscriber)
      job.moveTo(DEFERRED);
    else pool.admit(job);
    job.liveArguments?.subscribe();
    return job;
  }

  #refusal({ name }: Job, { signal, only }: JobOptions, backlog: number): Error | undefined {
    const { maxThreads, maxQueue } = this.pool.settings;
    if (signal?.aborted) return aborted(name, signal.reason);
    if (this.closed) return poolClosed(name);
    return !only && backlog >= maxThreads + maxQueue ? queueFull(name, maxQueue) : undefined;
  }
}
