import { deadlocked } from '../../task/failures.js';
import { traceToConsumer, waitFor } from '../job/dependencies.js';
import { Stage, type JobPool, type PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import { findDeadlocked } from './deadlocks.js';
import type { Dispatcher } from './dispatcher.js';
import { findStalls, type Stall } from './stalls.js';

/** How long the pool stands still before it lends a thread for a job that another is known to wait for. */
const MOMENT_MS = 50;
/**
 * A loop or a callback that awaits something else before it subscribes leaves no trace of what it waits for, and looks just like
 * a slow one. So a loop gets this long before the pool guesses, or takes it to be deadlocked.
 */
const LOOP_MS = 2000;
/**
 * A loop may not really be waiting for a task that needs its source's thread. So before that task is failed, the source
 * gets this many more windows of credit in which to end.
 */
const REPRIEVES = 32;

/**
 * Undoes knots: every thread has a job that is only waiting, and what one of them waits for is in the queue. The pool
 * then lends a thread beyond `maxThreads`, which only such awaited jobs may use.
 */
export class Knots {
  lent = 0;
  /** Whether the last check found a job that waits for one in the queue. */
  found = false;
  /** The running jobs that threads are lent for, how many each may keep, and whether what it waits for is a guess. */
  readonly #waiters = new Map<PoolJob, { loans: number; guessing: boolean }>();
  #stalls = new Map<PoolJob, Stall>();
  /** How things stood when the queue was last searched, for each of the two purposes. */
  #tracedAt = '';
  #guessedAt = '';

  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** Call for each new job, so that a knot that goes on costs no further standstill. */
  admit(job: PoolJob): void {
    if (this.lent === 0 || job.feeds) return;
    traceToConsumer(job);
    for (const [waiter, { guessing }] of this.#waiters) if (guessing) this.#guess(waiter, job);
  }

  #guess(waiter: PoolJob, job: PoolJob): void {
    // What it was taken to hold up may have ended, or may never have been waiting for it.
    const explained = job.feeds ?? (job.waiter && this.#stalls.has(job.waiter));
    if (explained || job.order < waiter.loop!.since) return;
    waitFor(waiter, job);
    job.guessed = true;
  }

  /** Takes back the threads whose knots are undone. */
  review(): void {
    if (this.lent === 0) return;
    let needed = 0;
    for (const [waiter, { loans }] of this.#waiters) {
      if (waiter.observer) needed += Math.max(1, loans);
      else this.#waiters.delete(waiter);
    }
    this.lent = Math.min(this.lent, needed);
  }

  /** Starts awaited jobs on what was lent. */
  dispatch(): void {
    const { dispatcher } = this;
    const limit = this.pool.settings.maxThreads + this.lent;
    for (const waiter of this.#waiters.keys()) {
      for (const awaited of waiter.awaited!) {
        const idle = dispatcher.hasPlace(limit) && dispatcher.idleThread(awaited.name);
        if (!idle) return;
        const job = this.#startable(awaited);
        if (job) dispatcher.send(job, dispatcher.keys.threadOf(job) ?? idle);
      }
    }
  }

  /** The job that must start next if this one is ever to, unless its key holds it back. */
  #startable(awaited: PoolJob): PoolJob | undefined {
    const { keys } = this.dispatcher;
    const job = keys.firstOf(awaited);
    return !job.only &&
      job.state.stage <= Stage.Listed &&
      job.state.place &&
      (keys.threadOf(job)?.idle ?? true)
      ? job
      : undefined;
  }

  /** @param step the ms since the last check for which the pool could listen */
  check(step: number): void {
    const { serving } = this.threads;
    const stalls = (this.#stalls = findStalls(serving, this.#stalls, step));
    const stalled = [...stalls].filter(([, { waiting }]) => waiting >= MOMENT_MS).map(([job]) => job);
    this.found = false;
    if (stalled.length === 0) this.#tracedAt = this.#guessedAt = '';
    if (stalled.length === 0 || this.pool.counts.subscribed === stalled.length) return;

    if (stalled.some(job => job.live)) this.#trace();
    const standsStill = serving.every(({ job, idle }) => idle || (job && stalled.includes(job)));
    const beyondLimit = stalled.length - this.pool.settings.maxThreads;
    const knotted = stalled.filter(job => this.#awaitsQueued(job));
    // A thread that was lent before may be idle, as only awaited jobs can use it.
    if (standsStill && beyondLimit >= 0 && knotted.length === 0) knotted.push(...this.#guessForLoops());
    if (standsStill && beyondLimit >= this.lent && knotted.length > 0) {
      this.lent++;
      this.#enlist(knotted[0]).loans++;
    }
    if (this.lent > 0) for (const job of knotted) this.#enlist(job);
    this.found = knotted.length > 0;
    if (this.found) return this.pool.plan();

    const job = findDeadlocked(
      stalls,
      this.dispatcher.keys,
      ({ still }, forInput) => still >= (forInput ? MOMENT_MS : LOOP_MS),
    );
    if (!job) return;
    const waiter = job.waiter!;
    const mayEnd = stalls.get(waiter)!.held && (waiter.reprieves = (waiter.reprieves ?? 0) + 1) <= REPRIEVES;
    if (mayEnd) waiter.hold(false);
    else job.fail(deadlocked(job.name, waiter.name));
  }

  #enlist(job: PoolJob): { loans: number; guessing: boolean } {
    if (!this.#waiters.has(job)) this.#waiters.set(job, { loans: 0, guessing: false });
    return this.#waiters.get(job)!;
  }

  #awaitsQueued({ awaited }: PoolJob): boolean {
    for (const job of awaited ?? []) if (this.#startable(job)) return true;
    return false;
  }

  get #standing(): string {
    const { total, subscribed, sent } = this.pool.counts;
    return [total, subscribed, sent].join();
  }

  #trace(): void {
    if (this.#tracedAt === this.#standing) return;
    this.#tracedAt = this.#standing;
    for (const job of this.dispatcher.waiting()) if (!job.feeds) traceToConsumer(job);
  }

  /** Takes the loops that have long stood still to wait for whatever was subscribed since they began. */
  #guessForLoops(): PoolJob[] {
    const loops = [...this.#stalls]
      .filter(([job, { held, still }]) => still >= LOOP_MS && (held ? job.loop && !job.feeds : job.callbacks))
      .map(([job]) => job);
    const standing = `${this.#standing},${loops.length}`;
    if (loops.length === 0 || this.#guessedAt === standing) return [];
    this.#guessedAt = standing;
    const waiting = this.dispatcher.waiting();
    for (const loop of loops) for (const job of waiting) this.#guess(loop, job);
    const knotted = loops.filter(job => this.#awaitsQueued(job));
    for (const job of knotted) this.#enlist(job).guessing = true;
    return knotted;
  }
}
