import type { RemoteJob } from './remote-job.js';

/** The jobs that a client has yet to add to the queue, in the order in which BullMQ would start them. */
export class Backlog {
  size = 0;
  readonly #jobs = new Map<number, Set<RemoteJob>>();
  /** The keys of `#jobs`, with the next one last. */
  readonly #priorities: number[] = [];

  add(job: RemoteJob): void {
    const { priority } = job.request;
    if (!this.#jobs.has(priority)) {
      this.#jobs.set(priority, new Set());
      this.#priorities.splice(this.#placeOf(priority), 0, priority);
    }
    this.#jobs.get(priority)!.add(job);
    this.size++;
  }

  delete(job: RemoteJob): void {
    const { priority } = job.request;
    const jobs = this.#jobs.get(priority);
    if (!jobs?.delete(job)) return;
    this.size--;
    if (jobs.size > 0) return;
    this.#jobs.delete(priority);
    this.#priorities.splice(this.#placeOf(priority), 1);
  }

  #placeOf(priority: number): number {
    let [low, high] = [0, this.#priorities.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#priorities[middle] > priority) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Removes each job as it gives it. */
  *take(): Generator<RemoteJob, void> {
    while (this.size > 0) {
      for (const job of this.#jobs.get(this.#priorities.at(-1)!)!) {
        this.delete(job);
        yield job;
      }
    }
  }
}
