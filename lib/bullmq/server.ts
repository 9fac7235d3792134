import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import { platform } from '../platform.js';
import type { Pool } from '../pool/types.js';
import { describe } from '../values/thrown.js';
import { TaskError } from '../task/task-error.js';
import { ColdTask } from '../task/task.js';
import { clientOf, readPayload, type Reply, type ServerMail } from './format.js';
import { Outbox } from './outbox.js';
import { bullmq } from './package.cjs';
import { BEAT_MS, PostOffice, PRESENCE_MS } from './post-office.js';
import { explain, isClient, type QueueOptions } from './redis.js';
import { ServedJob } from './served-job.js';

/** A dead server's locks lapse after this long. A live one renews them well before. */
const LOCK_MS = 6000;
const RETRY_MS = 500;
/** How long `close` waits for Redis once the tasks have finished. */
const CLOSE_MS = 8000;

/** Runs a queue's jobs on a pool. */
export class Server {
  readonly #worker: Worker;
  readonly #office: Promise<PostOffice>;
  readonly #jobs = new Map<string, ServedJob>();
  /** When each client was last seen to be alive. */
  readonly #seen = new Map<string, number>();
  /** When each cancellation came that found no job. BullMQ may have locked it and not yet handed it over. */
  readonly #cancelled = new Map<string, number>();
  readonly #outbox = new Outbox((client, replies) => this.#post(client, replies));
  #clearBeat!: () => void;
  #closed: Promise<void> | undefined;

  /** @param log hears of trouble with Redis, which BullMQ goes on trying to reach */
  constructor(
    private readonly pool: Pick<Pool, 'run' | 'options'>,
    private readonly options: QueueOptions,
    private readonly log: (message: string) => void,
  ) {
    const { queue, connection } = options;
    this.#worker = new bullmq.Worker(queue, job => this.#process(job), {
      connection: isClient(connection) ? connection : { retryStrategy: () => RETRY_MS, ...connection },
      concurrency: pool.options.maxThreads,
      lockDuration: LOCK_MS,
      lockRenewTime: LOCK_MS / 3,
      stalledInterval: LOCK_MS / 2,
      // A job whose server died has perhaps run, so BullMQ must fail it rather than hand it out again.
      maxStalledCount: 0,
      runRetryDelay: RETRY_MS,
    });
    this.#worker
      .on('error', this.#report)
      .on('lockRenewalFailed', ids => ids.forEach(id => this.#jobs.get(id)?.stop()));
    this.#office = this.#worker.getBackend().client.then(redis => {
      // Not on BullMQ's connection, which closes with the last job, before that job's result has left.
      const office = new PostOffice(redis, this.#worker.toKey(''), client =>
        client.on('error', this.#report),
      );
      const pause = (error: unknown): Promise<void> => (this.#report(error), sleep(RETRY_MS));
      void office.read<ServerMail>(this.#worker.id, mail => this.#hear(mail), pause);
      return office;
    });
    this.#office.catch(this.#report);
    this.#beat();
  }

  readonly #report = (error: unknown): void => this.log(explain(error, this.options.connection));

  /** Resolves once Redis has answered. */
  ready(): Promise<unknown> {
    return this.#office;
  }

  /** A task's own failure is a reply like any other. Only a job that can't be run fails in BullMQ. */
  async #process({ id = '', name, data }: Job<unknown>): Promise<void> {
    const client = clientOf(data) ?? '';
    const job = new ServedJob(id, client, name, reply => this.#outbox.add(client, reply));
    this.#jobs.set(id, job);
    try {
      const { args, options } = readPayload(data);
      const task = this.pool.run(name, ...args).with(options) as ColdTask;
      job.name = options.name ?? name;
      const fresh = platform.now() - (this.#seen.get(client) ?? -Infinity) < BEAT_MS;
      if (!fresh && !(await Promise.race([this.#isAlive(client).catch(() => false), job.done]))) return;
      if (job.over || this.#cancelled.delete(id)) return;
      job.handle = ColdTask.start(task, job);
      await job.done;
      // Once BullMQ has removed the job, its client gives the result only a couple of seconds to arrive.
      if (this.#outbox.isBehind()) await this.#outbox.flushed;
    } catch (error) {
      const message = `Task "${name}" was refused by its server: ${describe(error)}.`;
      job.error(new TaskError('ERR_TASK_NOT_CLONEABLE', name, message));
      throw new bullmq.UnrecoverableError(message);
    } finally {
      this.#jobs.delete(id);
    }
  }

  async #isAlive(client: string): Promise<boolean> {
    const alive = await (await this.#office).isAlive(client);
    if (alive) this.#seen.set(client, platform.now());
    else this.#seen.delete(client);
    return alive;
  }

  #hear(mail: ServerMail): void {
    if ('credit' in mail) return this.#jobs.get(mail.job)?.credit(mail.credit);
    const job = this.#jobs.get(mail.cancel);
    if (job) job.stop();
    else this.#cancelled.set(mail.cancel, platform.now());
  }

  async #post(client: string, replies: Reply[]): Promise<void> {
    try {
      await (await this.#office).toClient(client, { server: this.#worker.id, replies });
    } catch (error) {
      this.#report(error);
      // A job whose replies were lost can't be finished, and may wait for credit for ever.
      for (const [id] of replies) this.#jobs.get(id)?.stop();
    }
  }

  /** Stops the tasks of clients that are gone, or that can't be shown to be alive. */
  #beat(): void {
    this.#clearBeat = platform.timer(() => this.#beat(), BEAT_MS, true);
    this.#worker.concurrency = this.pool.options.maxThreads;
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
      this.#isAlive(client).then(alive => alive || stop(client), this.#report);
    }
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    const keepAlive = platform.keepAlive();
    keepAlive(true);
    let finished = false;
    const finish = async (): Promise<void> => {
      await this.#worker.close();
      await this.#outbox.flushed;
      await (await this.#office).leave(this.#worker.id);
    };
    const orderly = finish()
      .catch(this.#report)
      .finally(() => (finished = true));
    const running = (): boolean => [...this.#jobs.values()].some(job => job.handle && !job.over);
    // BullMQ waits for running jobs, which is wanted, and for a Redis that may never be back, which is not.
    for (let idle = 0; !finished && idle < CLOSE_MS; idle = running() ? 0 : idle + RETRY_MS) {
      await Promise.race([orderly, sleep(RETRY_MS, undefined, { ref: false })]);
    }
    this.#clearBeat();
    this.#office.then(
      office => office.close(),
      () => {},
    );
    this.#worker.getBackend().close(true).catch(this.#report);
    keepAlive(false);
  }
}
