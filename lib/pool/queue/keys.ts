import type { Job } from '../job/job.js';
import { bySubscription, JobQueue } from './order.js';
import type { Thread } from '../threads/thread.js';

type Key = string | number;

interface Lane {
  thread?: Thread;
  /** The one job of this key that may be dispatched. */
  leader?: Job;
  followers?: JobQueue;
}

/** Keeps the jobs of each key on one thread and in subscription order. */
export class Lanes {
  /** How many jobs wait behind another of their key. */
  following = 0;
  /** How many jobs wait for one particular thread. */
  pinned = 0;
  readonly #lanes = new Map<Key, Lane>();
  readonly #threads = new Map<Thread, { keys: Key[]; queue: JobQueue }>();

  /** @param enqueue takes a job that any thread may run */
  constructor(private readonly enqueue: (job: Job) => void) {}

  add(job: Job): void {
    const lane = this.#lanes.get(job.key!) ?? {};
    this.#lanes.set(job.key!, lane);
    if (lane.leader && lane.leader !== job) {
      (lane.followers ??= new JobQueue(bySubscription)).push(job);
      this.following++;
      return;
    }
    lane.leader = job;
    if (!lane.thread) return this.enqueue(job);
    this.#threads.get(lane.thread)!.queue.push(job);
    this.pinned++;
  }

  /** Forgets a job that has ended, before it leaves its queue, and lets the next of its key go. */
  remove(job: Job): void {
    const lane = this.#lanes.get(job.key!)!;
    if (lane.leader !== job) {
      this.following--;
      return;
    }
    if (job.queue && lane.thread) this.pinned--;
    lane.leader = undefined;
    const next = lane.followers?.shift();
    if (next) {
      this.following--;
      this.add(next);
    } else if (lane.thread) lane.followers = undefined;
    else this.#lanes.delete(job.key!);
  }

  /** The first job that waits for this thread. */
  peek(thread: Thread): Job | undefined {
    return this.#threads.get(thread)?.queue.peek();
  }

  keysOf(thread: Thread): number {
    return this.#threads.get(thread)?.keys.length ?? 0;
  }

  /** Notes that a job has left its queue for `thread`, which has its key from now on. */
  bind(job: Job, thread: Thread): void {
    const lane = this.#lanes.get(job.key!)!;
    if (lane.thread) {
      this.pinned--;
      return;
    }
    lane.thread = thread;
    if (!this.#threads.has(thread)) this.#threads.set(thread, { keys: [], queue: new JobQueue() });
    this.#threads.get(thread)!.keys.push(job.key!);
  }

  /** Frees the keys of a thread that takes no more jobs. */
  release(thread: Thread): void {
    const held = this.#threads.get(thread);
    if (!held) return;
    this.#threads.delete(thread);
    for (const key of held.keys) {
      const lane = this.#lanes.get(key)!;
      lane.thread = undefined;
      if (!lane.leader) this.#lanes.delete(key);
    }
    for (let job; (job = held.queue.shift()); this.pinned--) this.enqueue(job);
  }

  /** Some job that waits for a particular thread. */
  anyPinned(): Job | undefined {
    for (const { queue } of this.#threads.values()) if (queue.size > 0) return queue.peek();
    return undefined;
  }
}
