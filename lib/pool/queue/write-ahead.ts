// This file is in a page's lazy chunk. Importing a value from the pool would split the page's own code in two.
import type { Board } from '../../transport/shared-memory/board.js';
import { Stage, type JobState, type Place, type PoolJob } from '../job/pool-job.js';
import type { JobQueue, Rank } from './job-queue.js';

const MAX_AHEAD = 1024;
/** A long batch is revealed in parts of this size, so that the threads need not wait for all of it. */
const PUBLISH_EVERY = 64;

/** Moves jobs from the queue to the board, where the first thread to finish finds them, and back. */
export class WriteAhead implements Place {
  /** The rank of the last job that was listed, which is the last to start. While none is listed, no job comes before it. */
  readonly #last: Rank = { priority: Infinity, order: -1 };
  readonly #state: JobState = { stage: Stage.Listed, place: this };
  /** How far ahead to write. Being overtaken wastes that work, so it shrinks then, and regrows with each job. */
  #ahead = MAX_AHEAD;
  /** The last job whose envelope was readied. If it could not be listed, it keeps that copy until it is overtaken. */
  #readied: PoolJob | undefined;

  constructor(
    readonly board: Board<PoolJob>,
    private readonly queue: JobQueue,
  ) {}

  fill(threads: number, counts: { sent: number }): void {
    const limit = threads * 2 + this.#ahead;
    for (let count = 1; counts.sent < limit && this.#listNext(); count++) {
      if (this.#ahead < MAX_AHEAD) this.#ahead++;
      if (count % PUBLISH_EVERY === 0) this.board.publish();
    }
    this.board.publish();
  }

  #listNext(): boolean {
    const { board, queue } = this;
    const job = queue.peek();
    if (!job || job.live || job.key !== undefined || !board.hasRoom()) return false;
    if (job !== this.#readied) this.#readied?.unreadyEnvelope();
    this.#readied = job;
    // One that is not ready has ended, and left the queue.
    if (!job.readyEnvelope()) return true;
    // Reading its arguments again may have called a getter that subscribed another.
    if (job !== queue.peek() || !board.writer.write(job)) return false;
    board.list(queue.shift()!);
    job.moveTo(this.#state);
    job.unreadyEnvelope();
    this.#last.priority = job.priority;
    this.#last.order = job.order;
    return true;
  }

  /** Whether this job is to start before one that is on the board. */
  isOvertakenBy(job: PoolJob): boolean {
    return this.queue.startsBefore(job, this.#last);
  }

  revoke(job: PoolJob): boolean {
    const revoked = this.board.revoke(job);
    if (revoked) job.takeInHand();
    else this.board.sweep();
    return revoked;
  }

  /** Puts every listed job that has not started back in the queue. */
  recall(): void {
    this.#last.priority = Infinity;
    this.#last.order = -1;
    const recalled = this.board.recall();
    if (recalled.length > 0) this.#ahead = recalled.length >> 2;
    for (const job of recalled) this.queue.push(job);
  }
}
