import { Flag, Reply, type Fault } from '../channel/protocol.js';
import { Slice } from '../channel/slice.js';
import { DetachedError } from '../values/moves.js';
import { Unreadable } from '../values/parcel.js';
import { revive } from '../values/thrown.js';
import { deadline, platform, soon } from '../platform.js';
import type { Translator } from '../host/host.js';
import { whenAborted } from '../task/abort.js';
import {
  labelOf,
  type JobHandle,
  type Executor,
  type TaskName,
  type TaskObserver,
} from '../task/executor.js';
import {
  aborted,
  died,
  loadFailed,
  notSent,
  poolClosed,
  queueFull,
  timedOut,
  unknownTask,
  type Exit,
} from '../task/failures.js';
import type { TaskOptions } from '../task/options.js';
import { TaskError } from '../task/task-error.js';
import type { Dispatcher } from './queue/dispatcher.js';
import { hasStreams, InputFeed } from './job/input-feed.js';
import { Job, Stage, type JobOwner } from './job/job.js';
import type { Monitor } from './observe/monitor.js';
import type { PoolSettings } from './options.js';
import type { Registry } from './registry.js';
import type { JobListener, Thread } from './threads/thread.js';
import type { Outcome } from './types.js';

/** A task whose value could not be sent is told so at once, and gets at least this long to stop. */
const FAULT_GRACE_MS = 250;
/** A timeout waits this long, twice at most, for progress that is known to be on its way. */
const STRAGGLER_MS = 10;
const NO_ARGS: unknown[] = [];

export interface SchedulerOwner {
  readonly settings: PoolSettings;
  readonly dispatcher: Dispatcher;
  readonly monitor: Monitor;
  readonly registry: Registry;
  readonly closing: boolean;
  /** A job is being admitted. */
  admitting(): void;
  /** The last subscriber has been released. */
  drained(): void;
}

/** The life of each job, from subscription until its subscriber is released. */
export class Scheduler implements Executor, JobOwner, JobListener {
  /** How many subscribers are waiting for an ending. */
  size = 0;
  translator: Translator | undefined;
  #order = 0;

  constructor(private readonly owner: SchedulerOwner) {}

  capacity(): number {
    const { maxThreads, maxQueue } = this.owner.settings;
    // A second job for each thread hides the time that a result takes to come back.
    return maxThreads + Math.min(maxThreads, maxQueue);
  }

  start(task: TaskName, args: unknown[], options: TaskOptions, observer: TaskObserver): JobHandle {
    const { owner } = this;
    const { settings, monitor } = owner;
    const job = new Job(
      this,
      labelOf(task, options),
      owner.registry.targetOf(task),
      args,
      this.#order++,
      observer,
    );
    const { signal, key } = options;
    const backlog = this.size++;
    if (signal?.aborted) return this.refuse(job, aborted(job.name, signal.reason));
    if (owner.closing) return this.refuse(job, poolClosed(job.name));
    if (backlog >= settings.maxThreads + settings.maxQueue)
      return this.refuse(job, queueFull(job.name, settings.maxQueue));

    job.priority = options.priority ?? 0;
    job.timeout = options.timeout ?? settings.timeout;
    job.grace = options.grace ?? settings.grace;
    if (key !== undefined) job.key = key;
    if (hasStreams(args)) job.inputs = new InputFeed(job);
    if (options.autoTransfer ?? settings.autoTransfer) job.flags |= Flag.AutoTransfer;
    if (job.timeout > 0 || job.inputs || monitor.watched) job.flags |= Flag.Announce;
    if (signal)
      job.leaveSignal = whenAborted(signal, () => this.#abortSoon(job, aborted(job.name, signal.reason)));
    monitor.subscribed(job, backlog);
    owner.admitting();
    owner.dispatcher.add(job);
    job.inputs?.subscribe();
    return job;
  }

  /** Fails a job that the dispatcher does not hold, though not inside the caller's `subscribe`. */
  refuse(job: Job, error: unknown): Job {
    job.stage = Stage.Gone;
    this.#abortSoon(job, error);
    return job;
  }

  #abortSoon(job: Job, error: unknown): void {
    const observer = this.#stop(job, 'failed', job.grace);
    soon(() => observer?.error(error));
  }

  cancel(job: Job): void {
    this.#stop(job, 'cancelled', job.grace);
  }

  abort(job: Job, error: unknown, grace = job.grace): void {
    this.#stop(job, 'failed', grace)?.error(error);
  }

  /** Ends a job ahead of its thread, wherever it is. */
  #stop(job: Job, outcome: Outcome, grace: number): TaskObserver | undefined {
    if (!job.observer) return undefined;
    const { dispatcher } = this.owner;
    // Not at once: whoever cancels this job may be about to cancel those behind it.
    dispatcher.plan();
    if (dispatcher.withdraw(job)) return this.#drop(job, outcome);
    const thread = job.thread!;
    const startedAt = thread.channel.runningSince();
    const running = thread.cancel(job, grace);
    return this.#cutShort(job, thread, outcome, running ? startedAt : 0);
  }

  #drop(job: Job, outcome: Outcome): TaskObserver | undefined {
    this.owner.monitor.dropped(outcome);
    return this.#release(job);
  }

  #cutShort(job: Job, thread: Thread, outcome: Outcome, startedAt: number): TaskObserver | undefined {
    const now = platform.now();
    const observer = this.#release(job);
    const runTime = Math.max(0, now - (startedAt || now));
    observer?.ran?.(thread.id, runTime);
    this.owner.monitor.ended(job, outcome, thread.id, now - runTime, runTime);
    return observer;
  }

  /** Undoes everything that `start` set up, and hands over the observer for its last call. */
  #release(job: Job): TaskObserver | undefined {
    const { observer } = job;
    job.observer = undefined;
    job.args = NO_ARGS;
    job.leaveSignal?.();
    job.clearTimeout?.();
    job.hold(false);
    if (--this.size === 0) this.owner.drained();
    job.inputs?.close();
    return observer;
  }

  /** Fails every job that has not started. */
  failWaiting(errorFor: (name: string) => unknown): void {
    // All are withdrawn before any subscriber hears, as one that retries adds a job that deserves a new try.
    for (let job; (job = this.owner.dispatcher.anyWaiting());) this.#abortSoon(job, errorFor(job.name));
  }

  /** Fails a job whose thread is being terminated. */
  failClosed(job: Job): void {
    this.#abortSoon(job, poolClosed(job.name));
    this.vacated(job);
  }

  prepare(job: Job): void {
    if (!this.translator || job.translated) return;
    job.args = this.translator.send(job.args);
    job.translated = true;
  }

  reply(job: Job, thread: Thread, kind: Reply, value: unknown, weight: number): void {
    if (kind === Reply.Start) return this.#started(job, thread, value as number);
    if (kind === Reply.Fault)
      return this.abort(job, this.#explain(job, value as Fault), Math.max(job.grace, FAULT_GRACE_MS));
    if (this.translator) value = this.#translate(value);
    if (value instanceof Unreadable) this.abort(job, notSent(job.name, 'progress', value.error));
    else job.observer?.progress(value);
    if (job.withheld !== undefined && job.observer) job.withheld += weight;
    else thread.channel.acknowledge(weight);
  }

  #started(job: Job, thread: Thread, startedAt: number): void {
    if (!job.observer) return;
    // A Web Worker's clock may be ahead.
    if (job.timeout > 0 && job.timeout < Infinity)
      this.#watchTime(job, thread, Math.min(startedAt, platform.now()) + job.timeout);
    this.owner.monitor.started(job, thread.id);
    job.inputs?.open();
  }

  #watchTime(job: Job, thread: Thread, time: number, waits = 2): void {
    job.clearTimeout = deadline(time, () => {
      // The latest progress arrives first, unless the subscriber is too far behind to take it at once.
      const slice = new Slice();
      slice.begin();
      if (thread.channel.drain(slice)) this.owner.dispatcher.plan();
      if (!job.observer || thread.channel.finished(job)) return;
      if (waits > 0 && thread.channel.incomplete)
        this.#watchTime(job, thread, platform.now() + STRAGGLER_MS, waits - 1);
      else this.abort(job, timedOut(job.name, job.timeout));
    });
  }

  end(job: Job, thread: Thread, kind: Reply, value: unknown, startedAt: number, runTime: number): void {
    this.owner.dispatcher.vacate(job);
    if (!job.observer) return;
    let failed = kind === Reply.Throw;
    if (failed && !(value instanceof Unreadable)) value = this.revive(value);
    if (this.translator) value = this.#translate(value);
    if (value instanceof Unreadable) {
      value = notSent(job.name, failed ? 'thrown' : 'result', value.error);
      failed = true;
    }
    const observer = this.#release(job)!;
    observer.ran?.(thread.id, runTime);
    this.owner.monitor.ended(job, failed ? 'failed' : 'completed', thread.id, startedAt, runTime);
    if (failed) observer.error(value);
    else observer.result(value, kind === Reply.End);
  }

  lost(job: Job, thread: Thread, exit: Exit): void {
    if (job.observer)
      this.#cutShort(job, thread, 'failed', thread.channel.runningSince())!.error(died(job.name, exit));
  }

  returned(job: Job): void {
    this.owner.dispatcher.requeue(job);
  }

  vacated(job: Job): void {
    this.owner.dispatcher.vacate(job);
  }

  revive(thrown: unknown): unknown {
    return revive(thrown, [...this.owner.settings.errors, TaskError, DetachedError]);
  }

  #translate(value: unknown): unknown {
    try {
      return value instanceof Unreadable ? value : this.translator!.receive(value);
    } catch (error) {
      return new Unreadable(error);
    }
  }

  #explain({ name }: Job, { kind, cause }: Fault): TaskError {
    if (kind === 'unknown') return unknownTask(name, this.owner.registry.names());
    return kind === 'load' ? loadFailed(name, this.revive(cause)) : notSent(name, kind, this.revive(cause));
  }
}
