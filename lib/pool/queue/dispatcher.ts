import type { Poller } from '../../channel/poller.js';
import type { Board } from '../../channel/shared/board.js';
import { platform, soon } from '../../platform.js';
import { Stage, type Job } from '../job/job.js';
import { Lanes } from './keys.js';
import type { Monitor } from '../observe/monitor.js';
import type { PoolSettings } from '../options.js';
import { Pace } from '../../channel/shared/pacer.js';
import { byPriority, JobQueue } from './order.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';

const MAX_AHEAD = 1024;
/** With this many jobs sent, the threads have plenty to do, and new ones are written ahead in one batch. */
const BATCH_ABOVE = 64;
/** A long batch is revealed in parts of this size, so that the threads need not wait for all of it. */
const PUBLISH_EVERY = 64;

export interface DispatcherOwner {
  readonly settings: PoolSettings;
  readonly monitor: Monitor;
  /** The least number of threads to provide. */
  readonly floor: number;
  /** Readies a job's arguments, just before they are first sent. */
  prepare(job: Job): void;
  /** Its arguments can't be sent. Called in the middle of a dispatch. */
  refused(job: Job, error: unknown): void;
}

/**
 * Moves waiting jobs to threads. While a thread is idle, a job goes straight to it. Once all are busy, jobs
 * are written ahead to the board, where the first thread to finish finds them.
 */
export class Dispatcher {
  /** How many jobs are on the board or with a thread. */
  sent = 0;
  readonly #queue = new JobQueue();
  readonly #lanes = new Lanes(job => this.#enqueue(job));
  readonly #pace: Pace;
  readonly #cpus = platform.cpus();
  /** How far ahead to write. Being overtaken wastes that work, so it shrinks then, and regrows with each job. */
  #ahead = MAX_AHEAD;
  /** The priority of the last job that was written ahead, and so the lowest. */
  #lowest = Infinity;
  #running = false;
  #planned = false;

  constructor(
    private readonly owner: DispatcherOwner,
    private readonly threads: ThreadSet,
    private readonly poller: Poller,
    private readonly board: Board<Job> | undefined,
  ) {
    this.#pace = new Pace(owner.monitor.runTime, () => this.run());
  }

  add(job: Job): void {
    this.requeue(job);
    if (this.sent > BATCH_ABOVE + this.threads.serving.length) this.plan();
    else this.run();
  }

  /** Takes a job that is new, or that was sent and will never start there. */
  requeue(job: Job): void {
    if (job.stage === Stage.Gone) return;
    if (job.stage === Stage.Sent) this.sent--;
    job.stage = Stage.Waiting;
    if (job.key === undefined) this.#enqueue(job);
    else this.#lanes.add(job);
  }

  #enqueue(job: Job): void {
    if (job.priority > this.#lowest) this.recall();
    this.#queue.push(job);
  }

  /** Takes back what was written ahead and has not started. */
  recall(): void {
    this.#lowest = Infinity;
    if (!this.board) return;
    const recalled = this.board.recall();
    if (recalled.length > 0) this.#ahead = recalled.length >> 2;
    for (const job of recalled) this.requeue(job);
  }

  /** Takes a job that has not started out of the running. False if it has started. */
  withdraw(job: Job): boolean {
    if (job.stage === Stage.Sent && !(job.thread ?? this.board!).revoke(job)) {
      // Makes sure that the job knows its thread.
      if (!job.thread) this.board!.sweep();
      return false;
    }
    this.vacate(job);
    return true;
  }

  /** Forgets a job that has ended, or whose thread no longer counts. */
  vacate(job: Job): void {
    if (job.stage === Stage.Gone) return;
    if (job.stage === Stage.Sent) this.sent--;
    if (this.#ahead < MAX_AHEAD) this.#ahead++;
    job.stage = Stage.Gone;
    this.board?.requests.forget(job);
    if (job.key !== undefined) this.#lanes.remove(job);
    job.queue?.remove(job);
  }

  release(thread: Thread): void {
    this.#lanes.release(thread);
  }

  /** Some job that has not started. */
  anyWaiting(): Job | undefined {
    this.recall();
    return this.#queue.peek() ?? this.#lanes.anyPinned();
  }

  /** Dispatches once the current stack has unwound, by when more jobs may have come or been cancelled. */
  plan(): void {
    if (this.#planned) return;
    this.#planned = true;
    soon(this.#runPlanned);
  }

  readonly #runPlanned = (): void => {
    this.#planned = false;
    this.run();
  };

  run(): void {
    // A getter in an argument can subscribe or unsubscribe while it is being encoded.
    if (this.#running) return this.plan();
    this.#running = true;
    const { threads, board } = this;
    const { serving } = threads;
    const { maxThreads } = this.owner.settings;
    if (serving.length > maxThreads) {
      this.recall();
      threads.shed();
    }
    const demand = this.sent + this.#queue.size;
    threads.provide(Math.max(demand, this.owner.floor));
    if (board) this.#pace.update(demand);
    const enough = this.#pace.flooded ? Math.max(1, this.#cpus - 1) : Infinity;

    // Threads that start or stop take a core as well.
    const changing = threads.all.size - serving.length - threads.spares.length;
    const spareCore = Math.min(Math.max(demand, 1), serving.length, enough) + changing < this.#cpus;
    this.poller.patient = board !== undefined && spareCore && demand > 0;
    board?.allowSpin(spareCore);

    // A thread that helps itself from the board would never be idle for a job that needs that very thread.
    const shared = board && this.#lanes.pinned === 0 && serving.length > 0 && serving.length <= maxThreads;
    if (shared && (this.sent >= serving.length || enough < serving.length)) this.#writeAhead(board, enough);
    if (this.#queue.size + this.#lanes.pinned > 0 && (!shared || this.sent < serving.length)) {
      this.recall();
      while (this.sent < maxThreads && !board?.full && this.#sendOne());
      if (shared && this.sent >= serving.length) this.#writeAhead(board, enough);
    }
    if (shared && board.publish(enough) && this.sent > 0) this.#pace.watch();
    this.#running = false;
  }

  /** Gives one job to an idle thread. False if there is no such pair. */
  #sendOne(): boolean {
    const head = this.#queue.peek();
    const lanes = this.#lanes;
    let chosen: Thread | undefined;
    let job = head;
    for (const thread of this.threads.serving) {
      if (!thread.idle) continue;
      const pinned = lanes.pinned > 0 ? lanes.peek(thread) : undefined;
      if (pinned && (!job || byPriority(pinned, job))) [chosen, job] = [thread, pinned];
      // A new key goes where there are fewest, and other work where no key is waiting.
      else if (job === head && (!chosen || lanes.keysOf(thread) < lanes.keysOf(chosen))) chosen = thread;
      if (lanes.pinned === 0 && head?.key === undefined) break;
    }
    if (!chosen || !job) return false;
    // A key stays where it lands, so a new one waits for a thread that is starting rather than share.
    const { starting, serving } = this.threads;
    const growing = starting.size > 0 && serving.length < this.owner.settings.maxThreads;
    if (growing && job === head && job.key !== undefined && lanes.keysOf(chosen) > 0) return false;

    job.queue!.shift();
    if (job.key !== undefined) lanes.bind(job, chosen);
    try {
      this.owner.prepare(job);
      chosen.send(job);
      // A getter in its own arguments may have cancelled it.
      if (job.stage !== Stage.Gone) this.#markSent(job);
      else if (!chosen.revoke(job)) chosen.cancel(job, job.grace);
    } catch (error) {
      this.vacate(job);
      this.owner.refused(job, error);
    }
    return true;
  }

  #writeAhead(board: Board<Job>, enough: number): void {
    const limit = this.threads.serving.length * 2 + this.#ahead;
    for (let count = 1; this.sent < limit && this.#listNext(board); count++)
      if (count % PUBLISH_EVERY === 0) board.publish(enough);
  }

  /** Moves the first waiting job to the board, if it can go there. */
  #listNext(board: Board<Job>): boolean {
    const job = this.#queue.peek();
    if (!job || job.directOnly || job.key !== undefined || !board.hasRoom()) return false;
    if (!this.#write(board, job)) return false;
    board.list(this.#queue.shift()!);
    this.#lowest = job.priority;
    this.#markSent(job);
    return true;
  }

  #write(board: Board<Job>, job: Job): boolean {
    try {
      this.owner.prepare(job);
      return board.writer.write(job, true) && job === this.#queue.peek();
    } catch {
      // It fails again, and is reported, when it is sent to a thread.
      job.directOnly = true;
      return false;
    }
  }

  #markSent(job: Job): void {
    job.stage = Stage.Sent;
    this.sent++;
  }
}
