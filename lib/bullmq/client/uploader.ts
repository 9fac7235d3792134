import { setTimeout as sleep } from 'node:timers/promises';
import { OrderedQueue } from '../../platform/ordered-queue.js';
import { soon } from '../../platform/timers.js';
import { sizeOf, VERSION } from '../format/format.js';
import { isFull, RETRY_MS } from '../redis/connection.js';
import type { ClientLink, QueuedJob } from './client-link.js';
import type { RemoteJob } from './remote-job.js';

/** The most jobs, and characters of arguments, in one batch. */
const BATCH = 256;
const BATCH_SIZE = 1 << 19;
/** A client's waiting jobs take this many bytes of Redis, plus one job. The rest wait here. */
const BUDGET = 8 * 2 ** 20;
/** About what Redis spends on a job beside its arguments. */
const OVERHEAD = 600;
/** The longest pause before a full Redis is offered a batch again. */
const MAX_PAUSE_MS = 4000;

/** The order in which BullMQ would start them, where a low priority comes first. */
const startsBefore = (a: RemoteJob, b: RemoteJob): boolean =>
  a.request.priority === b.request.priority ? a.order < b.order : a.request.priority < b.request.priority;

export interface UploadOwner {
  readonly id: string;
  readonly ended: boolean;
  trouble(error: unknown): void;
  /** A server has taken a job that is no longer wanted, and will hold a thread for it until it is told so. */
  expectAsk(): void;
  /** There is nothing more to do. */
  review(): void;
}

/** Adds a client's jobs to the queue and removes them, one step at a time so that they stay in order. */
export class Uploader {
  busy = false;
  /** Set while Redis is refusing a batch. */
  refusal: 'full' | 'other' | undefined;
  /** Whether the client has shown life since it last fell idle. */
  showsLife = false;
  /** The jobs that have yet to be added to the queue. */
  readonly #backlog = new OrderedQueue(startsBefore);
  /** The jobs that are being added. */
  readonly #batch = new Set<RemoteJob>();
  readonly #toRemove: string[] = [];
  #bytes = 0;
  #pauseMs = RETRY_MS;

  constructor(
    private readonly link: ClientLink,
    private readonly owner: UploadOwner,
  ) {}

  /** How many jobs have not reached Redis. */
  get unsent(): number {
    return this.#backlog.size + this.#batch.size;
  }

  add(job: RemoteJob): void {
    this.#backlog.push(job);
    this.#plan();
  }

  /** For a job that waits no more. A running one does not count, or the budget would limit how many can run. */
  release(job: RemoteJob): void {
    this.#backlog.remove(job);
    this.#batch.delete(job);
    this.#bytes -= job.bytes;
    job.bytes = 0;
    this.#plan();
  }

  /** It only saves a server's time, as a job that stays is not allowed to start. */
  remove(id: string): void {
    this.#toRemove.push(id);
    this.#plan();
  }

  get #canAdd(): boolean {
    return this.#batch.size > 0 || (this.#backlog.size > 0 && this.#bytes < BUDGET);
  }

  #plan(): void {
    if (this.busy || !(this.#canAdd || this.#toRemove.length > 0)) return;
    this.busy = true;
    soon(() => {
      void this.#flush();
    });
  }

  async #flush(): Promise<void> {
    const { link, owner } = this;
    const remove = (id: string): Promise<unknown> =>
      link.queue.remove(id).then(removed => removed || owner.expectAsk());
    while (!owner.ended && (this.#canAdd || this.#toRemove.length > 0)) {
      await Promise.allSettled(this.#toRemove.splice(0).map(remove));
      if (!this.#canAdd) continue;
      if (this.#batch.size === 0) this.#fillBatch();
      await this.#tryToAdd([...this.#batch].map(job => this.#describe(job)));
      // Redis counts the batches that it is refusing as memory in use, so clients that all try at once would keep it full.
      this.#pauseMs = this.refusal === 'full' ? Math.min(2 * this.#pauseMs, MAX_PAUSE_MS) : RETRY_MS;
      if (this.refusal) await sleep(this.#pauseMs * (0.5 + Math.random() / 2), undefined, { ref: false });
      else {
        for (const job of this.#batch) job.stage = 'added';
        this.#batch.clear();
      }
    }
    this.busy = false;
    this.refusal = undefined;
    owner.review();
  }

  #fillBatch(): void {
    const limit = Math.min(this.#bytes + BATCH_SIZE, BUDGET);
    for (let job = this.#backlog.peek(); job; job = this.#backlog.peek()) {
      this.#backlog.remove(job);
      job.stage = 'sending';
      job.bytes = sizeOf(job.request.data) + OVERHEAD;
      this.#bytes += job.bytes;
      this.#batch.add(job);
      if (this.#batch.size === BATCH || this.#bytes >= limit) return;
    }
  }

  #describe({ id, request }: RemoteJob): QueuedJob {
    const { task, data, priority } = request;
    return {
      name: task,
      data: { reads: VERSION, client: this.owner.id, ...data },
      opts: { jobId: id, priority, removeOnComplete: true, removeOnFail: true },
    };
  }

  async #tryToAdd(jobs: QueuedJob[]): Promise<void> {
    const { link, owner } = this;
    try {
      // A server gives back the jobs of a client that shows no life, so that comes first.
      if (!this.showsLife) await (await link.mailboxes).showLife(owner.id);
      this.showsLife = true;
      await link.add(jobs);
      this.refusal = undefined;
    } catch (error) {
      this.refusal = isFull(error) ? 'full' : 'other';
      owner.trouble(error);
    }
  }
}
