import { OrderedQueue } from '../../platform/ordered-queue.js';
import { IN_HAND, Stage, type JobState, type Place, type PoolJob } from '../job/pool-job.js';

/** What decides when a job starts. */
export interface Rank {
  priority: number;
  order: number;
}

type Order = (a: Rank, b: Rank) => boolean;

export const byPriority: Order = (a, b) =>
  a.priority === b.priority ? a.order < b.order : a.priority > b.priority;
export const bySubscription: Order = (a, b) => a.order < b.order;

/** A place in which jobs wait, in order. */
export class JobQueue implements Place {
  readonly #state: JobState = { stage: Stage.Queued, place: this };
  readonly #jobs: OrderedQueue<PoolJob>;

  constructor(readonly startsBefore: Order = byPriority) {
    this.#jobs = new OrderedQueue<PoolJob>(startsBefore);
  }

  get size(): number {
    return this.#jobs.size;
  }

  push(job: PoolJob): void {
    job.moveTo(this.#state);
    // A job that has ended stays so.
    if (job.state === this.#state) this.#jobs.push(job);
  }

  peek(): PoolJob | undefined {
    return this.#jobs.peek();
  }

  shift(): PoolJob | undefined {
    const job = this.peek();
    if (job) this.revoke(job);
    return job;
  }

  revoke(job: PoolJob): true {
    this.#jobs.remove(job);
    job.moveTo(IN_HAND);
    return true;
  }

  /** Its jobs, in no order. */
  jobs(): PoolJob[] {
    return this.#jobs.items();
  }
}
