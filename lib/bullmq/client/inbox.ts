import { platform } from '../../platform/platform.js';
import { Fifo } from '../../platform/fifo.js';
import { shield } from '../../platform/shield.js';
import { Slice } from '../../platform/slice.js';
import type { RemoteJob } from './remote-job.js';

/**
 * Gives subscribers their replies, each job in turn, for one slice of time in each turn of the event loop. So however slow
 * they are, the client goes on answering its servers.
 */
export class Inbox {
  readonly #jobs = new Fifo<RemoteJob>();
  readonly #slice = new Slice();
  #planned = false;

  /** For a job that now has a reply, and had none. */
  add(job: RemoteJob): void {
    this.#jobs.push(job);
  }

  deliver(): void {
    if (!this.#planned && this.#jobs.size > 0) this.#run();
  }

  readonly #run = (): void => {
    this.#slice.begin();
    do {
      const job = this.#jobs.shift();
      shield(() => job.deliverOne());
      if (job.hasUnread) this.#jobs.push(job);
    } while (this.#jobs.size > 0 && this.#slice.step());
    this.#planned = this.#jobs.size > 0;
    if (this.#planned) platform.defer(this.#run);
  };
}
