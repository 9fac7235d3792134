import { keyInUse } from '../../task/failures.js';
import { Stage, type PoolJob } from '../job/pool-job.js';
import type { Thread } from '../threads/thread.js';
import { bySubscription, JobQueue } from './order.js';

type Key = string | number;

/** The jobs of one key. */
interface KeyQueue {
  thread?: Thread;
  /** The one job that may be dispatched. */
  first?: PoolJob;
  rest?: JobQueue;
}

/** Keeps the jobs of each key on one thread and in subscription order. */
export class Keys {
  readonly #queues = new Map<Key, KeyQueue>();
  readonly #threads = new Map<Thread, { keys: Key[]; queue: JobQueue }>();
  /** The keys of jobs that run on, in threads that could not be stopped. */
  readonly #inUse = new Set<Key>();

  /** @param enqueue takes a job that any thread may run */
  constructor(private readonly enqueue: (job: PoolJob) => void) {}

  /** How many jobs wait for one particular thread. */
  get pinned(): number {
    let count = 0;
    if (this.#threads.size > 0) for (const { queue } of this.#threads.values()) count += queue.size;
    return count;
  }

  add(job: PoolJob): void {
    if (this.#inUse.has(job.key!)) return job.failSoon(keyInUse(job.name));
    const jobsOfKey = this.#queues.get(job.key!) ?? {};
    this.#queues.set(job.key!, jobsOfKey);
    job.keys = this;
    if ((jobsOfKey.first ??= job) !== job) (jobsOfKey.rest ??= new JobQueue(bySubscription)).push(job);
    else if (jobsOfKey.thread) this.#threads.get(jobsOfKey.thread)!.queue.push(job);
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
    jobsOfKey.first = undefined;
    const next = jobsOfKey.rest?.shift();
    if (next) this.add(next);
    else if (jobsOfKey.thread) jobsOfKey.rest = undefined;
    else this.#queues.delete(key);
  }

  /** The first job that waits for this thread. */
  peek(thread: Thread): PoolJob | undefined {
    return this.#threads.get(thread)?.queue.peek();
  }

  countOn(thread: Thread): number {
    return this.#threads.get(thread)?.keys.length ?? 0;
  }

  /** The job itself, or the one of its key that must end before it can start. */
  firstOf(job: PoolJob): PoolJob {
    return job.keys ? this.#queues.get(job.key!)!.first! : job;
  }

  /** The only thread that may run this job, if there is such. */
  threadOf(job: PoolJob): Thread | undefined {
    return job.keys && this.#queues.get(job.key!)!.thread;
  }

  /** Notes that a job is going to `thread`, which has its key from now on. */
  bind(job: PoolJob, thread: Thread): void {
    const jobsOfKey = this.#queues.get(job.key!)!;
    if (jobsOfKey.thread) return;
    jobsOfKey.thread = thread;
    if (!this.#threads.has(thread)) this.#threads.set(thread, { keys: [], queue: new JobQueue() });
    this.#threads.get(thread)!.keys.push(job.key!);
  }

  /** Frees the keys of a thread that takes no more jobs. */
  release(thread: Thread): void {
    const held = this.#threads.get(thread);
    if (!held) return;
    this.#threads.delete(thread);
    for (const key of held.keys) {
      const jobsOfKey = this.#queues.get(key)!;
      jobsOfKey.thread = undefined;
      if (!jobsOfKey.first) this.#queues.delete(key);
    }
    for (let job; (job = held.queue.shift());) this.enqueue(job);
  }

  /** The jobs that wait for a thread or a job of their key. */
  jobs(): PoolJob[] {
    return [...this.#queues.values()].flatMap(({ thread, first, rest }) => [
      ...(thread && first?.state.stage === Stage.Queued ? [first] : []),
      ...(rest?.jobs() ?? []),
    ]);
  }
}
