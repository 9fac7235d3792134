import type { Board } from '../../transport/shared-memory/board.js';
import type { JobPool, PoolJob } from '../job/pool-job.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';
import { byPriority } from './job-queue.js';
import { waitsForWarmerThread } from './placement.js';
import { firstOf, type WaitingJobs } from './waiting-jobs.js';

/**
 * Sends jobs straight to idle threads. While jobs are written ahead, a thread that seems idle may have taken one, so
 * only `Dispatcher.direct` gives this out, having emptied the board. Don't keep it.
 */
export class Direct {
  constructor(
    private readonly pool: JobPool & { readonly board: Board<PoolJob> | undefined },
    private readonly threads: ThreadSet,
    private readonly waiting: WaitingJobs,
  ) {}

  /** Whether the thread has no job, and can take one. */
  isIdle(thread: Thread): boolean {
    return thread.seemsIdle;
  }

  /** The jobs that wait for a thread, in subscription order. */
  jobs(): PoolJob[] {
    const { queue, newKeys, keys } = this.waiting;
    return queue
      .jobs()
      .concat(newKeys.jobs(), keys.jobs())
      .sort((a, b) => a.order - b.order);
  }

  /** The waiting jobs for which a place is free, so that they wait only for a thread to load, and their arguments. */
  aboutToRun(): Set<PoolJob> {
    const { keys, deferred } = this.waiting;
    const isFreeToStart = (job: PoolJob): boolean => {
      const home = keys.threadOf(job);
      return keys.firstOf(job) === job && (!home || this.isIdle(home));
    };
    const freePlaces = Math.max(0, this.pool.settings.maxThreads - this.pool.counts.sent);
    const inOrder = this.jobs()
      .filter(isFreeToStart)
      .sort((a, b) => (byPriority(a, b) ? -1 : 1));
    const jobs = new Set(inOrder.slice(0, freePlaces));
    // A Set's iterator reaches what is added on the way, so this covers the arguments of arguments.
    for (const reader of jobs)
      for (const input of (reader.waits?.awaited ?? []) as Iterable<PoolJob>)
        if (input.state?.place === deferred) jobs.add(input);
    return jobs;
  }

  /** The first job that one more thread would let start, or else the first that `thread` could run. */
  next(thread?: Thread): PoolJob | undefined {
    const { queue, newKeys, keys } = this.waiting;
    const pinned = thread ? keys.peek(thread) : this.#firstPinned();
    return firstOf(pinned, queue.peek() ?? newKeys.peek());
  }

  /** Whether one more job may be sent. @param places most jobs that threads may have */
  hasPlace(places: number): boolean {
    return this.pool.counts.sent < places && !this.pool.board?.full;
  }

  /**
   * The idle thread with the fewest keys, so that new keys spread out and other work goes where no key will want.
   * Among equals it is the warmest for the job's task.
   */
  idleThread(job: PoolJob): Thread | undefined {
    let best: Thread | undefined;
    let bestKeys = Infinity;
    let bestColdness = Infinity;
    for (const thread of this.threads.serving) {
      if (!this.isIdle(thread)) continue;
      const keys = this.waiting.keys.countOn(thread);
      const coldness = this.pool.costs.coldness(thread, job.target);
      if (keys === 0 && coldness === 0) return thread;
      const isBetter = keys < bestKeys || (keys === bestKeys && coldness < bestColdness);
      if (!isBetter) continue;
      best = thread;
      bestKeys = keys;
      bestColdness = coldness;
    }
    return best;
  }

  /** @param canGrow whether a new key may wait for a new thread */
  fillIdleThreads(places: number, canGrow: boolean): void {
    let goesOn = true;
    while (goesOn && this.hasPlace(places)) goesOn = this.#dealWithNext(canGrow);
  }

  /** Gives a waiting job to an idle thread. */
  send(job: PoolJob, thread: Thread): void {
    if (!job.readyEnvelope()) return;
    job.state.place!.revoke(job);
    if (job.key !== undefined && !this.waiting.keys.bind(job, thread)) return job.unreadyEnvelope();
    try {
      thread.send(job);
    } catch (error) {
      job.failToSend(error);
    }
  }

  /** The first of the jobs that wait for a particular thread which is now idle. */
  #firstPinned(): PoolJob | undefined {
    const { keys } = this.waiting;
    if (keys.pinned === 0) return undefined;
    let first: PoolJob | undefined;
    for (const thread of this.threads.serving)
      if (this.isIdle(thread)) first = firstOf(first, keys.peek(thread));
    return first;
  }

  /** Sends the first job that an idle thread could run, or sets it aside. @returns false if there is no such job */
  #dealWithNext(canGrow: boolean): boolean {
    const { queue, newKeys, keys } = this.waiting;
    const head = queue.peek();
    const pinned = this.#firstPinned();
    const job = firstOf(pinned, head);
    if (!job) return false;
    // The key of a job in the common queue may have got a thread since, which `send` sees to.
    const thread = job === pinned ? keys.threadOf(job) : this.idleThread(job);
    if (!thread) return false;

    if (
      job.key === undefined &&
      waitsForWarmerThread(job, thread, queue.size, this.threads, this.pool.costs)
    ) {
      if (pinned) this.send(pinned, keys.threadOf(pinned)!);
      return pinned !== undefined;
    }
    // An input may turn out to have a key, so a job that has an input keeps off the threads of keys too.
    const wantsFreshThread = job === head && (job.key !== undefined || job.live !== undefined);
    if (wantsFreshThread && canGrow && keys.countOn(thread) > 0) {
      newKeys.push(queue.shift()!);
      this.pool.plan();
    } else {
      this.send(this.#inputNeeding(thread, job) ?? job, thread);
    }
    return true;
  }

  /** The job that must have this thread, by its key, if `reader` is to get its input. Such a job goes first. */
  #inputNeeding(thread: Thread, reader: PoolJob): PoolJob | undefined {
    if (!reader.waits || this.pool.settings.maxThreads === 1) return undefined;
    const { keys, includes: isWaiting } = this.waiting;
    for (const input of reader.waits.awaited as Iterable<PoolJob>) {
      const first = keys.firstOf(input);
      const needsThread = first !== reader && isWaiting(first) && keys.threadOf(first) === thread;
      const found = needsThread ? first : this.#inputNeeding(thread, input);
      if (found) return found;
    }
    return undefined;
  }
}
