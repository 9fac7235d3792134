import { setTimeout as sleep } from 'node:timers/promises';
import type { Job as QueuedJob, Worker } from 'bullmq';
import { platform } from '../../platform/platform.js';
import type { Pool } from '../../pool/types.js';
import { TaskError } from '../../task/task-error.js';
import type { ColdTask } from '../../task/task.js';
import { describe } from '../../values/thrown.js';
import { clientOf, readPayload, type ServerMail, type StoredReply } from '../format/format.js';
import { explain, ownConnection, RETRY_MS, type QueueOptions } from '../redis/connection.js';
import { disconnect, redisOf } from '../redis/dialects.js';
import { BEAT_MS, Mailboxes } from '../redis/mailboxes.js';
import { bullmq } from '../redis/package.cjs';
import { Deliveries } from './deliveries.js';
import { ReplyBatcher } from './reply-batcher.js';
import { ServedJob } from './served-job.js';
import { Slots } from './slots.js';
import { Version1Jobs } from './version-1.js';

/** A dead server's locks lapse after this long. A live one renews them well before. */
const LOCK_MS = 6000;
/** How long `close` waits for Redis, and for clients to confirm their results, once the tasks have finished. */
const CLOSE_MS = 8000;
const CLOSE_STEP_MS = 10;

/** Runs a queue's jobs on a pool. */
export class Server {
  readonly #connection: ReturnType<typeof ownConnection>;
  readonly #worker: Worker;
  readonly #mailboxes: Promise<Mailboxes>;
  readonly #batcher = new ReplyBatcher((client, replies) => this.#post(client, replies));
  readonly #slots: Slots;
  readonly #deliveries: Deliveries;
  readonly #version1: Version1Jobs;
  /** Those that BullMQ counts as active here. */
  readonly #jobs = new Set<ServedJob>();
  #clearBeat!: () => void;
  #closed: Promise<void> | undefined;
  #lastMessage: string | undefined;
  #connected = false;

  /** @param log hears of trouble with Redis, which BullMQ goes on trying to reach */
  constructor(
    private readonly pool: Pick<Pool, 'run' | 'options'>,
    private readonly options: QueueOptions,
    private readonly log: (message: string) => void,
  ) {
    const { connection } = (this.#connection = ownConnection(options.connection));
    const worker = (this.#worker = new bullmq.Worker(options.queue, job => this.#process(job), {
      connection,
      prefix: options.prefix ?? 'bull',
      // BullMQ's loop never yields if its connection has been refused, so it starts only once that is known not to be.
      autorun: false,
      concurrency: pool.options.maxThreads,
      lockDuration: LOCK_MS,
      lockRenewTime: LOCK_MS / 3,
      stalledInterval: LOCK_MS / 2,
      // A version 1 job whose server died has perhaps run. A later one is added again by its client, if it has not.
      maxStalledCount: 0,
      runRetryDelay: RETRY_MS,
    }));
    this.#slots = new Slots(pool, count => (worker.concurrency = count));
    this.#deliveries = new Deliveries(this.#batcher, this.#slots);
    const isAlive = async (client: string): Promise<boolean> => (await this.#mailboxes).isAlive(client);
    this.#version1 = new Version1Jobs(this.#batcher, this.#slots, isAlive, this.#report);
    worker
      .on('error', this.#report)
      .on('lockRenewalFailed', ids => ids.forEach(id => this.#version1.stop(id)));
    this.#mailboxes = this.#open();
    this.#mailboxes.catch((error: unknown) => {
      this.#report(error);
      this.#end();
    });
    this.#beat();
  }

  async #open(): Promise<Mailboxes> {
    const worker = this.#worker;
    const [redis] = await Promise.all([redisOf(worker), worker.waitUntilReady()]);
    // Not on BullMQ's connection, which closes with the last job, before that job's result has left.
    const mailboxes = new Mailboxes(redis, worker.toKey(''), client => client.on('error', this.#report));
    void mailboxes.read<ServerMail>(worker.id, mail => this.#hear(mail), this.#report);
    this.#connected = true;
    if (!this.#closed) worker.run().catch(this.#report);
    return mailboxes;
  }

  readonly #report = (error: unknown): void => {
    const message = explain(error, this.options.connection);
    // Each connection meets the same refusal, and it is final.
    if (this.#connected || message !== this.#lastMessage || !message.startsWith('NOPERM')) this.log(message);
    this.#lastMessage = message;
  };

  /** Resolves once Redis has answered, and rejects if it has refused for good. */
  ready(): Promise<unknown> {
    return this.#mailboxes;
  }

  /** A task's own failure is a reply like any other. Only a job that can't be run fails in BullMQ. */
  async #process(queued: QueuedJob<unknown>): Promise<void> {
    const job = this.#accept(queued);
    this.#jobs.add(job);
    await job.done;
    // Once BullMQ has removed a version 1 job, its client gives the result only a couple of seconds to arrive.
    if (this.#batcher.isBehind()) await this.#batcher.flushed;
    this.#jobs.delete(job);
  }

  #accept({ id = '', name, data }: QueuedJob<unknown>): ServedJob {
    const client = clientOf(data) ?? '';
    try {
      const { version, args, options } = readPayload(data);
      const task = this.pool.run(name, ...args).with(options) as unknown as ColdTask;
      return (version === 1 ? this.#version1 : this.#deliveries).open(id, client, options.name ?? name, task);
    } catch (error) {
      const message = `Task "${name}" was refused by its server: ${describe(error)}.`;
      const refused = new ServedJob(id, client, name, reply => this.#batcher.add(client, reply));
      refused.error(new TaskError('ERR_TASK_NOT_CLONEABLE', name, message));
      throw new bullmq.UnrecoverableError(message);
    }
  }

  #hear(mail: ServerMail): void {
    if ('answers' in mail) for (const answer of mail.answers) this.#deliveries.hear(answer);
    else this.#version1.hear(mail);
  }

  async #post(client: string, replies: StoredReply[]): Promise<void> {
    try {
      const delivered = await (await this.#mailboxes).toClient(client, { server: this.#worker.id, replies });
      if (!delivered) this.#deliveries.giveBackUnallowed(replies);
    } catch (error) {
      this.#report(error);
      for (const [id] of replies) this.#version1.stop(id);
    }
  }

  #beat(): void {
    this.#clearBeat = platform.timer(() => this.#beat(), BEAT_MS, true);
    for (const part of [this.#slots, this.#deliveries, this.#version1]) part.beat();
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    let finished = false;
    let waiting = true;
    const finish = async (): Promise<void> => {
      await this.#worker.close();
      while (waiting && this.#deliveries.pending) await sleep(CLOSE_STEP_MS);
      await this.#batcher.flushed;
      await (await this.#mailboxes).leave(this.#worker.id);
    };
    const orderly = finish()
      .catch(this.#report)
      .finally(() => (finished = true));
    const running = (): boolean => [...this.#jobs].some(job => job.handle && !job.over);
    const keepAlive = platform.keepAlive();
    keepAlive(true);
    // BullMQ waits for running jobs, which is wanted, and for a Redis that may never be back, which is not.
    for (let idle = 0; !finished && idle < CLOSE_MS; idle = running() ? 0 : idle + RETRY_MS)
      await Promise.race([orderly, sleep(RETRY_MS, undefined, { ref: false })]);
    waiting = false;
    this.#end();
    keepAlive(false);
  }

  #end(): void {
    this.#closed ??= Promise.resolve();
    this.#clearBeat();
    this.#deliveries.stop();
    this.#mailboxes.then(
      mailboxes => mailboxes.close(),
      () => {},
    );
    disconnect(this.#worker);
    this.#connection.close();
  }
}
