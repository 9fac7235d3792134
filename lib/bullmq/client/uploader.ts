import { setTimeout as sleep } from 'node:timers/promises';
import { Fifo } from '../../scheduling/fifo.js';
import { soon } from '../../scheduling/timers.js';
import { VERSION } from '../format/format.js';
import { RETRY_MS } from '../redis/connection.js';
import type { ClientLink, QueuedJob } from './client-link.js';
import type { RemoteJob } from './remote-job.js';

/** The most jobs, and characters of arguments, in one batch. */
const BATCH = 256;
const BATCH_SIZE = 1 << 19;

export interface UploadOwner {
  readonly id: string;
  readonly ended: boolean;
  /** Whether its subscriber is still waiting. */
  wants(job: RemoteJob): boolean;
  trouble(error: unknown): void;
  /** A server has taken a job that is no longer wanted, and will hold a thread for it until it is told so. */
  expectAsk(): void;
  /** There is nothing more to do. */
  review(): void;
}

/** Adds a client's jobs to the queue and removes them, one step at a time so that they stay in order. */
export class Uploader {
  busy = false;
  /** Whether Redis is refusing a batch. */
  stuck = false;
  /** Whether the client has shown life since it last fell idle. */
  showsLife = false;
  readonly #toAdd = new Fifo<RemoteJob>();
  readonly #toRemove: string[] = [];

  constructor(
    private readonly link: ClientLink,
    private readonly owner: UploadOwner,
  ) {}

  add(job: RemoteJob): void {
    this.#toAdd.push(job);
    this.#plan();
  }

  /** It only saves a server's time, as a job that stays is not allowed to start. */
  remove(id: string): void {
    this.#toRemove.push(id);
    this.#plan();
  }

  #plan(): void {
    if (this.busy) return;
    this.busy = true;
    soon(() => void this.#flush());
  }

  async #flush(): Promise<void> {
    const { link, owner } = this;
    while (!owner.ended && this.#toAdd.size + this.#toRemove.length > 0) {
      const remove = (id: string): Promise<unknown> =>
        link.queue.remove(id).then(removed => removed || owner.expectAsk());
      await Promise.allSettled(this.#toRemove.splice(0).map(remove));
      const batch = this.#nextBatch();
      const queued = batch.map(job => this.#describe(job));
      while (batch.length > 0 && !owner.ended && (this.stuck = !(await this.#tryToAdd(queued))))
        await sleep(RETRY_MS, undefined, { ref: false });
      for (const [i, job] of batch.entries()) if (job.id === queued[i].opts.jobId) job.stage = 'added';
    }
    this.busy = false;
    owner.review();
  }

  #nextBatch(): RemoteJob[] {
    const batch: RemoteJob[] = [];
    for (let size = 0; this.#toAdd.size > 0 && batch.length < BATCH && size < BATCH_SIZE;) {
      const job = this.#toAdd.shift();
      if (!this.owner.wants(job)) continue;
      size += job.request.args.length;
      job.stage = 'sending';
      batch.push(job);
    }
    return batch;
  }

  #describe({ id, request }: RemoteJob): QueuedJob {
    const { task, args, options, priority } = request;
    return {
      name: task,
      data: { version: VERSION, client: this.owner.id, args, options },
      opts: { jobId: id, priority, removeOnComplete: true, removeOnFail: true },
    };
  }

  async #tryToAdd(jobs: QueuedJob[]): Promise<boolean> {
    const { link, owner } = this;
    try {
      // A server gives back the jobs of a client that shows no life, so that comes first.
      if (!this.showsLife) await (await link.mailboxes).showLife(owner.id);
      this.showsLife = true;
      await link.queue.addBulk(jobs);
      return true;
    } catch (error) {
      owner.trouble(error);
      return false;
    }
  }
}
