import { Stage, type PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { ThreadPool } from '../threads/thread.js';
import { Direct } from './direct.js';
import { JobQueue } from './job-queue.js';
import { WaitingJobs } from './waiting-jobs.js';
import type { WriteAhead } from './write-ahead.js';

/**
 * Moves waiting jobs to threads: straight to one that is idle, or ahead to the board once all are busy. Nothing else
 * puts a job on the board, or takes the board's jobs back. It starts and stops no thread.
 */
export class Dispatcher {
  readonly waiting = new WaitingJobs(job => this.#enqueue(job));
  readonly #direct: Direct;
  #ahead: WriteAhead | undefined;

  constructor(
    private readonly pool: ThreadPool,
    private readonly threads: ThreadSet,
  ) {
    this.#direct = new Direct(pool, threads, this.waiting);
  }

  /** For a pool whose threads share memory with it. */
  useBoard(open: (queue: JobQueue) => WriteAhead): void {
    this.#ahead = open(this.waiting.queue);
  }

  /** Takes back the jobs that were written ahead and have not started. Until `writeAhead`, each thread's job is then known. */
  direct(): Direct {
    this.#ahead?.recall();
    return this.#direct;
  }

  /** Takes a job that is new, or that was sent and will never start there. */
  add(job: PoolJob): void {
    if (job.state.stage === Stage.Ended) return;
    if (job.key === undefined) this.#enqueue(job);
    else this.waiting.keys.add(job);
  }

  #enqueue(job: PoolJob): void {
    // At once, or a thread could start a job of lower priority before the next dispatch.
    if (this.#ahead?.isOvertakenBy(job)) this.direct();
    this.waiting.queue.push(job);
  }

  changePriority(job: PoolJob, priority: number): void {
    if (priority === job.priority) return;
    // The whole board, or a thread could pass over this job while it is in hand, and start those behind it.
    if (job.state.stage === Stage.Listed) this.direct();
    const { place } = job.state;
    const queue = place instanceof JobQueue ? place : undefined;
    // A queue finds a job by its rank, so that changes only while the job is in none.
    queue?.revoke(job);
    job.priority = priority;
    if (queue === this.waiting.queue) this.#enqueue(job);
    else queue?.push(job);
  }

  /** How many threads the jobs could use. */
  get demand(): number {
    const { queue, newKeys, keys } = this.waiting;
    const jobs = this.pool.counts.sent - this.threads.leavingWithJob + queue.size;
    if (newKeys.size === 0) return jobs;
    // A new key wants none of the idle threads that have a key.
    const passedOver = this.threads.serving.filter(thread => thread.seemsIdle && keys.countOn(thread) > 0);
    return jobs + newKeys.size + passedOver.length;
  }

  /**
   * Gives each idle thread a job.
   * @param places most jobs that threads may have
   * @param canGrow whether a new key may wait for a new thread
   */
  sendDirectly(places: number, canGrow: boolean): void {
    this.#releaseNewKeys(canGrow);
    this.direct().fillIdleThreads(places, canGrow);
  }

  /** Like `sendDirectly`, but it leaves the board alone unless an idle thread may be missing out on a job. */
  sendToIdleThreads(places: number, canGrow: boolean): void {
    this.#releaseNewKeys(canGrow);
    const { queue, keys } = this.waiting;
    const anyJobWaits = queue.size > 0 || keys.pinned > 0;
    if (anyJobWaits && !this.#canWriteAhead()) this.direct().fillIdleThreads(places, canGrow);
  }

  /** Puts the jobs with new keys back in the queue, once they have a thread or are to get none. */
  #releaseNewKeys(canGrow: boolean): void {
    const { newKeys } = this.waiting;
    if (newKeys.size === 0 || (canGrow && !this.#hasThreadWithoutKeys())) return;
    for (let job = newKeys.shift(); job; job = newKeys.shift()) this.#enqueue(job);
  }

  /** Lets busy threads help themselves to the next jobs. */
  writeAhead(): void {
    if (this.#canWriteAhead()) this.#ahead!.fill(this.threads.serving.length, this.pool.counts);
  }

  /** A thread that helps itself from the board would never be idle for a job that needs that very thread. */
  #canWriteAhead(): boolean {
    return this.#ahead !== undefined && this.#allBusy() && !this.waiting.needParticularThreads;
  }

  /** A thread that does not answer is left out, unless it has a job. */
  #allBusy(): boolean {
    const { serving, unresponsive } = this.threads;
    if (serving.length === unresponsive) return false;
    if (unresponsive === 0) return this.pool.counts.sent >= serving.length;
    const working = serving.filter(thread => thread.job || thread.state !== 'unresponsive');
    return this.pool.counts.sent >= working.length;
  }

  #hasThreadWithoutKeys(): boolean {
    return this.threads.serving.some(thread => thread.seemsIdle && this.waiting.keys.countOn(thread) === 0);
  }
}
