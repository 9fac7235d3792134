import { IN_HAND, Stage, type JobState, type Place, type PoolJob } from '../job/pool-job.js';

type Order = (a: PoolJob, b: PoolJob) => boolean;

export const byPriority: Order = (a, b) =>
  a.priority === b.priority ? a.order < b.order : a.priority > b.priority;
export const bySubscription: Order = (a, b) => a.order < b.order;

/** Removed and taken entries are swept out once there are this many more of them than live ones. */
const SLACK = 1024;

/**
 * Waiting jobs, in order. Those that arrive in order, as nearly all do, join a plain list; the rest go to a
 * binary heap. Removing a job only disowns it, so it takes constant time. If it comes back, the first
 * of its two entries counts.
 */
export class JobQueue implements Place {
  size = 0;
  readonly #state: JobState = { stage: Stage.Queued, place: this };
  #list: (PoolJob | undefined)[] = [];
  #head = 0;
  #heap: PoolJob[] = [];

  constructor(private readonly before: Order = byPriority) {}

  push(job: PoolJob): void {
    job.moveTo(this.#state);
    this.size++;
    const list = this.#list;
    if (this.#head === list.length || this.before(list[list.length - 1]!, job)) list.push(job);
    else this.#heapPush(job);
  }

  peek(): PoolJob | undefined {
    if (this.size === 0) return undefined;
    const list = this.#list;
    while (this.#head < list.length && list[this.#head]!.state !== this.#state)
      list[this.#head++] = undefined;
    const listed = this.#head < list.length ? list[this.#head] : undefined;
    if (this.#heap.length === 0) return listed;
    while (this.#heap.length > 0 && this.#heap[0].state !== this.#state) this.#heapPop();
    const heaped = this.#heap.at(0);
    return listed && (!heaped || this.before(listed, heaped)) ? listed : heaped;
  }

  shift(): PoolJob | undefined {
    const job = this.peek();
    if (!job) return undefined;
    if (this.#heap.length > 0 && job === this.#heap[0]) this.#heapPop();
    else this.#list[this.#head++] = undefined;
    this.revoke(job);
    return job;
  }

  revoke(job: PoolJob): true {
    job.moveTo(IN_HAND);
    if (this.#list.length + this.#heap.length > 2 * --this.size + SLACK) this.#compact();
    return true;
  }

  /** Its jobs, in no order. */
  jobs(): PoolJob[] {
    return [...this.#list.slice(this.#head), ...this.#heap].filter(this.#has);
  }

  readonly #has = (job: PoolJob | undefined): job is PoolJob => job?.state === this.#state;

  #compact(): void {
    this.#list = this.#list.slice(this.#head).filter(this.#has);
    this.#head = 0;
    const heaped = this.#heap.filter(this.#has);
    this.#heap = [];
    for (const job of heaped) this.#heapPush(job);
  }

  #heapPush(job: PoolJob): void {
    const heap = this.#heap;
    let index = heap.length;
    for (let parent; index > 0 && this.before(job, heap[(parent = (index - 1) >> 1)]); index = parent) {
      heap[index] = heap[parent];
    }
    heap[index] = job;
  }

  #heapPop(): void {
    const heap = this.#heap;
    const job = heap.pop()!;
    if (heap.length === 0) return;
    let index = 0;
    for (let child; (child = 2 * index + 1) < heap.length; index = child) {
      if (child + 1 < heap.length && this.before(heap[child + 1], heap[child])) child++;
      if (!this.before(heap[child], job)) break;
      heap[index] = heap[child];
    }
    heap[index] = job;
  }
}
