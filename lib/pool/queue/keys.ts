import { keyInUse } from '../../task/failures.js';
import type { PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';
import { Homes, type Key } from './homes.js';
import { bySubscription, JobQueue } from './job-queue.js';

/** The jobs of one key, for as long as it has any. */
interface KeyQueue {
  /** The one job that may be dispatched. */
  first: PoolJob;
  rest?: JobQueue;
}

/** Keeps the jobs of each key on one thread and in subscription order. */
export class Keys {
  readonly #queues = new Map<Key, KeyQueue>();
  readonly #homes = new Homes();
  /** For each thread, the jobs that wait for it alone. */
  readonly #pinned = new Map<Thread, JobQueue>();
  /** The keys of jobs that run on, in threads that could not be stopped. */
  readonly #inUse = new Set<Key>();

  /** @param enqueue takes a job that any thread may run */
  constructor(private readonly enqueue: (job: PoolJob) => void) {}

  /** How many jobs wait for one particular thread. */
  get pinned(): number {
    let count = 0;
    if (this.#pinned.size > 0) for (const queue of this.#pinned.values()) count += queue.size;
    return count;
  }

  add(job: PoolJob): void {
    const key = job.key!;
    if (this.#inUse.has(key)) return job.failSoon(keyInUse(job.name));
    const jobsOfKey = this.#queues.get(key) ?? { first: job };
    this.#queues.set(key, jobsOfKey);
    job.keys = this;
    if (jobsOfKey.first === job) return this.#route(job);
    jobsOfKey.rest ??= new JobQueue(bySubscription);
    jobsOfKey.rest.push(job);
  }

  #route(job: PoolJob): void {
    const home = this.threadOf(job);
    if (home) this.#pinned.get(home)!.push(job);
    else this.enqueue(job);
  }

  /**
   * Forgets a job that has ended, and lets the next of its key go.
   * @param runsOn given if its task could not be stopped. Until this resolves, every job with its key fails.
   */
  leave(job: PoolJob, runsOn?: Promise<void>): void {
    const key = job.key!;
    const jobsOfKey = this.#queues.get(key)!;
    if (jobsOfKey.first !== job) return;
    if (runsOn) {
      this.#inUse.add(key);
      void runsOn.then(() => this.#inUse.delete(key));
      for (const waiting of jobsOfKey.rest?.jobs() ?? []) waiting.failSoon(keyInUse(waiting.name));
    }
    const next = jobsOfKey.rest?.shift();
    if (next) {
      jobsOfKey.first = next;
      this.#route(next);
    } else this.#queues.delete(key);
  }

  /** The first job that waits for this thread. */
  peek(thread: Thread): PoolJob | undefined {
    return this.#pinned.get(thread)?.peek();
  }

  countOn(thread: Thread): number {
    return this.#homes.countOn(thread);
  }

  /** The job itself, or the one of its key that must end before it can start. */
  firstOf(job: PoolJob): PoolJob {
    return job.keys ? this.#queues.get(job.key!)!.first : job;
  }

  /** The only thread that may run this job, if there is such. */
  threadOf(job: PoolJob): Thread | undefined {
    return job.keys && this.#homes.get(job.key!);
  }

  /**
   * Notes that a job is going to `thread`, which has its key from now on.
   * @returns false if the key shares its place with one that has since gone to another thread. The job then waits for that.
   */
  bind(job: PoolJob, thread: Thread): boolean {
    const home = this.threadOf(job);
    if (home && home !== thread) {
      this.#route(job);
      return false;
    }
    if (!home) this.#homes.set(job.key!, thread);
    if (!this.#pinned.has(thread)) this.#pinned.set(thread, new JobQueue());
    return true;
  }

  /** Frees the keys of a thread that takes no more jobs. */
  release(thread: Thread): void {
    const waiting = this.#pinned.get(thread);
    if (!waiting) return;
    this.#pinned.delete(thread);
    this.#homes.forget(thread);
    for (let job = waiting.shift(); job; job = waiting.shift()) this.#route(job);
  }

  /** The jobs that wait for a thread or a job of their key. */
  jobs(): PoolJob[] {
    const behindOthers = [...this.#queues.values()].flatMap(({ rest }) => rest?.jobs() ?? []);
    return [...this.#pinned.values()].flatMap(queue => queue.jobs()).concat(behindOthers);
  }
}
