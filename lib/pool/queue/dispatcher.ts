import { platform } from '../../platform/platform.js';
import { runsOf } from '../costs.js';
import { Stage, type JobPool, type PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import { WATCH_STEP_MS } from '../threads/watch.js';
import { Keys } from './keys.js';
import { byPriority, JobQueue } from './job-queue.js';
import type { WriteAhead } from './write-ahead.js';

/**
 * Moves waiting jobs to threads. While a thread is idle, a job goes straight to it. Once all are busy, jobs are
 * written ahead. It starts and stops no thread.
 */
export class Dispatcher {
  readonly keys = new Keys(job => this.#enqueue(job));
  /** Jobs with a new key or a live argument, which wait for a thread that has none, as a key stays where it lands. */
  readonly newKeys = new JobQueue();
  /** Jobs that are the arguments of jobs that have yet to start. */
  readonly deferred = new JobQueue();
  readonly #queue = new JobQueue();
  #ahead: WriteAhead | undefined;

  constructor(
    private readonly pool: JobPool,
    private readonly threads: ThreadSet,
  ) {}

  writeAhead(open: (queue: JobQueue) => WriteAhead): void {
    this.#ahead = open(this.#queue);
  }

  /** Takes a job that is new, or that was sent and will never start there. */
  add(job: PoolJob): void {
    if (job.state.stage === Stage.Ended) return;
    if (job.key === undefined) this.#enqueue(job);
    else this.keys.add(job);
  }

  #enqueue(job: PoolJob): void {
    if (this.#ahead && job.priority > this.#ahead.lowest) this.recall();
    this.#queue.push(job);
  }

  /** Takes back what was written ahead and has not started. */
  recall(): void {
    this.#ahead?.recall();
  }

  /** Whether it waits for a thread. */
  readonly isQueued = ({ state: { stage, place } }: PoolJob): boolean =>
    (stage === Stage.Queued || stage === Stage.Listed) && place !== this.deferred;

  /** How many jobs are written ahead, and not known to have been taken. */
  get listed(): number {
    return this.#listedJobs().length;
  }

  #listedJobs(): PoolJob[] {
    return this.#ahead?.board.jobs.filter((job): job is PoolJob => job?.state.stage === Stage.Listed) ?? [];
  }

  /** The first job that one more thread would let start, or that this thread could run. None may be listed. */
  next(thread?: Thread): PoolJob | undefined {
    const head = this.#queue.peek() ?? this.newKeys.peek();
    const pinned = thread ? this.keys.peek(thread) : this.#firstPinned();
    return pinned && (!head || byPriority(pinned, head)) ? pinned : head;
  }

  /** How many threads the jobs could use. */
  get demand(): number {
    const jobs = this.pool.counts.sent + this.#queue.size;
    if (this.newKeys.size === 0) return jobs;
    const taken = this.threads.serving.filter(thread => thread.idle && this.keys.countOn(thread) > 0);
    return jobs + this.newKeys.size + taken.length;
  }

  /** The jobs that no thread is known to have, in subscription order. */
  waiting(): PoolJob[] {
    const jobs = new Set([
      ...this.#listedJobs(),
      ...this.#queue.jobs(),
      ...this.newKeys.jobs(),
      ...this.keys.jobs(),
    ]);
    return [...jobs].sort((a, b) => a.order - b.order);
  }

  /**
   * @param limit most jobs that threads may have
   * @param canGrow whether a new key may wait for a new thread
   * @param exclusive whether threads must be kept from helping themselves
   */
  run(limit: number, canGrow: boolean, exclusive: boolean): void {
    const ahead = this.#ahead;
    if (this.newKeys.size > 0 && (!canGrow || this.#hasFreshThread()))
      for (let job; (job = this.newKeys.shift());) this.#enqueue(job);

    // A thread that helps itself would take a job that is better left for a warmer one.
    const { cancelling, serving } = this.threads;
    const { counts } = this.pool;
    const placing = cancelling > 0 && counts.sent + this.#queue.size <= serving.length + cancelling;
    const shared = ahead && !exclusive && !placing && this.#anyThreadWillDo();
    if (shared && this.#allBusy()) ahead.fill(serving.length, counts);
    if (exclusive) this.recall();
    if ((!shared || !this.#allBusy()) && this.#queue.size + this.keys.pinned > 0) {
      this.recall();
      while (this.hasPlace(limit) && this.#sendNext(canGrow));
      if (shared && this.#allBusy() && this.#anyThreadWillDo()) ahead.fill(serving.length, counts);
    }
  }

  /** A thread that helps itself from the board would never be idle for a job that needs that very thread. */
  #anyThreadWillDo(): boolean {
    const { serving, unresponsive } = this.threads;
    const withinLimit = serving.length > unresponsive && serving.length <= this.pool.settings.maxThreads;
    return withinLimit && this.newKeys.size + this.keys.pinned === 0;
  }

  #allBusy(): boolean {
    const { serving, unresponsive } = this.threads;
    if (unresponsive === 0) return this.pool.counts.sent >= serving.length;
    return (
      this.pool.counts.sent >= serving.filter(thread => thread.job || thread.state !== 'unresponsive').length
    );
  }

  #hasFreshThread(): boolean {
    return this.threads.serving.some(thread => thread.idle && this.keys.countOn(thread) === 0);
  }

  hasPlace(limit: number): boolean {
    return this.pool.counts.sent < limit && !this.#ahead?.board.full;
  }

  /**
   * The idle thread with the fewest keys, so that new keys spread out and other work goes where no key will want.
   * Among those it is the one that is warmest for the task.
   */
  idleThread(name: string): Thread | undefined {
    let best: Thread | undefined;
    let [bestKeys, bestColdness] = [Infinity, Infinity];
    for (const thread of this.threads.serving) {
      if (!thread.idle) continue;
      const keys = this.keys.countOn(thread);
      const coldness = this.pool.costs.coldness(thread, name);
      if (keys + coldness === 0) return thread;
      if (keys < bestKeys || (keys === bestKeys && coldness < bestColdness))
        [best, bestKeys, bestColdness] = [thread, keys, coldness];
    }
    return best;
  }

  /** The first of the jobs that wait for a particular thread which is now idle. */
  #firstPinned(): PoolJob | undefined {
    let first: PoolJob | undefined;
    for (const thread of this.threads.serving) {
      const job = thread.idle ? this.keys.peek(thread) : undefined;
      if (job && (!first || byPriority(job, first))) first = job;
    }
    return first;
  }

  /** Deals with the first job that an idle thread could run. False if there is none. */
  #sendNext(canGrow: boolean): boolean {
    const head = this.#queue.peek();
    const pinned = this.keys.pinned > 0 ? this.#firstPinned() : undefined;
    const job = pinned && (!head || byPriority(pinned, head)) ? pinned : head;
    // The key of a job in the common queue may have got a thread since, which `send` sees to.
    const thread = job && (job === pinned ? this.keys.threadOf(job) : this.idleThread(job.name));
    if (!thread) return false;
    if (job.key === undefined && this.#shouldWait(job, thread)) {
      if (pinned) this.send(pinned, this.keys.threadOf(pinned)!);
      return pinned !== undefined;
    }
    // An input may turn out to have a key, so a job that has one keeps off those threads too.
    if (job === head && (job.key !== undefined || job.live) && canGrow && this.keys.countOn(thread) > 0) {
      this.newKeys.push(this.#queue.shift()!);
      this.pool.plan();
    } else this.send(this.#inputNeeding(thread, job) ?? job, thread);
    return true;
  }

  /** The job that must have this thread, by its key, if `reader` is to get its input. That one goes first. */
  #inputNeeding(thread: Thread, reader: PoolJob): PoolJob | undefined {
    if (!reader.waits || this.pool.settings.maxThreads === 1) return undefined;
    for (const input of reader.waits.awaited as Iterable<PoolJob>) {
      const first = this.keys.firstOf(input);
      const isPinned = first !== reader && this.isQueued(first) && this.keys.threadOf(first) === thread;
      const found = isPinned ? first : this.#inputNeeding(thread, input);
      if (found) return found;
    }
    return undefined;
  }

  /** Whether there is, for each queued job, a warmer thread that is about to be free and so would answer sooner. */
  #shouldWait({ name, expiresAt = Infinity }: PoolJob, idle: Thread): boolean {
    if (this.#queue.size > this.threads.cancelling) return false;
    const gain = this.pool.costs.coldness(idle, name);
    // The wait lasts up to twice the gain, and a step of the watch. A slow answer is better than none.
    if (platform.now() + 2 * gain + WATCH_STEP_MS > expiresAt) return false;
    const sooner = this.threads.serving.filter(
      thread =>
        thread.state === 'cancelling' &&
        runsOf(thread, name) >= runsOf(idle, name) &&
        // One that is late is waited for only until that has cost as much as it could gain.
        Math.abs(thread.timeLeft) < gain,
    );
    return this.#queue.size <= sooner.length;
  }

  /** Gives a queued job to an idle thread. */
  send(job: PoolJob, thread: Thread): void {
    if (!job.readyEnvelope()) return;
    job.state.place!.revoke(job);
    if (job.key !== undefined && !this.keys.bind(job, thread)) return job.unreadyEnvelope();
    try {
      thread.send(job);
    } catch (error) {
      job.failToSend(error);
    }
  }
}
