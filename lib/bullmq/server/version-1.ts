// The server's half of version 1, whose clients can't be asked. It goes by their signs of life in Redis, and by locks.
import { platform } from '../../platform/platform.js';
import type { ColdTask } from '../../task/task.js';
import type { ServerMail } from '../format/format.js';
import { BEAT_MS } from '../redis/mailboxes.js';
import { PRESENCE_MS } from '../redis/scripts.js';
import type { ReplyBatcher } from './reply-batcher.js';
import { ServedJob } from './served-job.js';
import type { Slots } from './slots.js';

export class Version1Jobs {
  readonly #jobs = new Map<string, ServedJob>();
  /** When each client was last seen to be alive. */
  readonly #seen = new Map<string, number>();
  /** When each cancellation came that found no job. BullMQ may have locked it and not yet handed it over. */
  readonly #cancelled = new Map<string, number>();

  constructor(
    private readonly batcher: ReplyBatcher,
    private readonly slots: Slots,
    private readonly lookUp: (client: string) => Promise<boolean>,
    private readonly report: (error: unknown) => void,
  ) {}

  open(id: string, client: string, name: string, task: ColdTask): ServedJob {
    const job = new ServedJob(id, client, name, reply => this.batcher.add(client, reply));
    this.#jobs.set(id, job);
    void job.done.then(() => this.#jobs.delete(id));
    const start = (alive: boolean): void => {
      if (!alive || job.over || this.#cancelled.delete(id)) job.stop();
      else this.slots.addAtOnce(job, task);
    };
    if (platform.now() - (this.#seen.get(client) ?? -Infinity) < BEAT_MS) start(true);
    else this.#isAlive(client).then(start, () => job.stop());
    return job;
  }

  async #isAlive(client: string): Promise<boolean> {
    const alive = await this.lookUp(client);
    if (alive) this.#seen.set(client, platform.now());
    else this.#seen.delete(client);
    return alive;
  }

  hear(mail: Exclude<ServerMail, { answers: unknown }>): void {
    if ('credit' in mail) return this.#jobs.get(mail.job)?.credit(mail.credit);
    if (this.#jobs.has(mail.cancel)) this.stop(mail.cancel);
    else this.#cancelled.set(mail.cancel, platform.now());
  }

  /** For a job whose lock or replies were lost. It can't be finished, and may wait for credit for ever. */
  stop(id: string): void {
    this.#jobs.get(id)?.stop();
  }

  /** Stops the tasks of clients that are gone, or that can't be shown to be alive. */
  beat(): void {
    const now = platform.now();
    const stop = (client: string): void => this.#jobs.forEach(job => job.client === client && job.stop());
    for (const [id, time] of this.#cancelled) if (now - time > PRESENCE_MS) this.#cancelled.delete(id);
    const clients = new Set([...this.#jobs.values()].map(job => job.client));
    for (const [client, time] of this.#seen) {
      if (!clients.has(client)) this.#seen.delete(client);
      else if (now - time > PRESENCE_MS) stop(client);
    }
    for (const client of clients) {
      // The wait for a first sighting must run out as well, though it may never be answered.
      if (!this.#seen.has(client)) this.#seen.set(client, now - BEAT_MS);
      this.#isAlive(client).then(alive => alive || stop(client), this.report);
    }
  }
}
