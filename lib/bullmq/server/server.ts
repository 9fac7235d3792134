import { setTimeout as sleep } from 'node:timers/promises';
import type { IRedisClient, Job as QueuedJob } from 'bullmq';
import { platform } from '../../platform/platform.js';
import type { Pool } from '../../pool/types.js';
import { fail } from '../../task/failures.js';
import { TaskError } from '../../task/task-error.js';
import type { ColdTask } from '../../task/task.js';
import { describe } from '../../values/thrown.js';
import {
  clientOf,
  namesIn,
  readPayload,
  sizeOf,
  type Announcement,
  type Payload,
  type ServerMail,
  type StoredReply,
} from '../format/format.js';
import {
  explain,
  isDatabaseRefused,
  ownConnection,
  RETRY_MS,
  type QueueOptions,
} from '../redis/connection.js';
import { clientsOf, redisOf } from '../redis/dialects.js';
import { BEAT_MS, Mailboxes } from '../redis/mailboxes.js';
import { bullmq, checkSupport } from '../redis/package.cjs';
import { Sockets } from '../redis/sockets.js';
import { Deliveries } from './deliveries.js';
import { Intake, type IntakeOwner } from './intake.js';
import { Offer } from './offer.js';
import { ReplyBatcher } from './reply-batcher.js';
import { Roster } from './roster.js';
import { ServedJob } from './served-job.js';
import { Slots } from './slots.js';
import { Version1Jobs } from './version-1.js';

/** A server whose link has not been shown to work for this long is not connected. */
const LINK_MS = 3 * BEAT_MS;
/** How long `close` waits for Redis, and for clients to confirm their results, once the tasks have finished. */
const CLOSE_MS = 8000;
const CLOSE_STEP_MS = 10;

/**
 * What a server is doing now, and has done since it was made.
 *
 * @example
 * const { connected }: ServingStats = serving.stats();
 */
export interface ServingStats {
  /** Whether Redis has answered within the last 3 s, and taken a write. */
  connected: boolean;
  running: number;
  completed: number;
  /** Timeouts and refused jobs count. Cancelled ones don't. */
  failed: number;
}

/**
 * Runs a queue's jobs on a pool.
 * @internal
 */
export class Server implements IntakeOwner {
  readonly mailboxes: Promise<Mailboxes>;
  /** Resolves once it takes jobs. */
  readonly ready: Promise<void>;
  readonly #connection: ReturnType<typeof ownConnection>;
  readonly #worker: Intake;
  readonly #sockets = new Sockets(() => [...clientsOf(this.#worker), ...(this.#opened?.clients ?? [])]);
  readonly #batcher = new ReplyBatcher((client, replies) => this.#post(client, replies));
  readonly #offer: Offer;
  readonly #roster: Roster;
  readonly #slots: Slots;
  readonly #deliveries: Deliveries;
  readonly #version1: Version1Jobs;
  /** Those that it has taken, and that are not done. */
  readonly #jobs = new Set<ServedJob>();
  readonly #outcomes = { completed: 0, failed: 0 };
  #opened: Mailboxes | undefined;
  #clearBeat!: () => void;
  #closed: Promise<void> | undefined;
  #ended = false;
  #refused = false;
  #lastMessage: string | undefined;

  /**
   * @param log hears of trouble with Redis, which BullMQ goes on trying to reach
   * @param onRefused hears that Redis has refused for good, after `log` has heard why
   */
  constructor(
    private readonly pool: Pick<Pool, 'run' | 'options' | 'ready' | 'has'>,
    private readonly options: QueueOptions,
    private readonly log: (message: string) => void,
    private readonly onRefused?: () => void,
  ) {
    checkSupport(options.connection);
    this.#connection = ownConnection(options.connection, this.report);
    const { connection } = this.#connection;
    const worker = new Intake(options, connection, pool.options.maxThreads, this);
    this.#worker = worker;
    this.#slots = new Slots(
      pool,
      count => {
        worker.concurrency = count;
      },
      () => this.#roster.announceSoon(),
    );
    this.#deliveries = new Deliveries(this.#batcher, this.#slots);
    const isAlive = async (client: string): Promise<boolean> => (await this.mailboxes).isAlive(client);
    this.#version1 = new Version1Jobs(this.#batcher, this.#slots, isAlive, this.report);
    worker
      .on('error', this.report)
      .on('lockRenewalFailed', ids => ids.forEach(id => this.#version1.stop(id)));
    this.#offer = new Offer(pool);
    this.mailboxes = this.#open();
    this.#roster = new Roster(worker.id, this.mailboxes, () => this.#describe(), this.report);
    this.ready = this.#start();
    this.ready.catch((error: unknown) => {
      this.report(error);
      this.#giveUp();
    });
    this.#beat();
  }

  async #open(): Promise<Mailboxes> {
    const worker = this.#worker;
    const [redis] = await Promise.all([redisOf(worker), worker.waitUntilReady()]);
    // Not on BullMQ's connection, which closes with the last job, before that job's result has left.
    const mailboxes = new Mailboxes(redis, worker.toKey(''), client => client.on('error', this.report));
    void mailboxes.read<ServerMail>(worker.id, mail => this.#hear(mail), this.report);
    this.#opened = mailboxes;
    return mailboxes;
  }

  async #start(): Promise<void> {
    await Promise.all([this.mailboxes, this.#offer.known, this.#roster.announce()]);
    await this.#roster.announce();
    if (!this.#closed) this.#worker.run().catch(this.report);
  }

  readonly report = (error: unknown): void => {
    if (this.#refused) return;
    const message = explain(error, this.options.connection);
    // Each connection meets the same refusal, and it is final.
    if (this.#opened || message !== this.#lastMessage || !message.startsWith('NOPERM')) this.log(message);
    this.#lastMessage = message;
    if (isDatabaseRefused(error)) this.#giveUp();
  };

  #giveUp(): void {
    if (this.#refused) return;
    this.#refused = true;
    this.#end();
    this.onRefused?.();
  }

  #describe(): Announcement {
    const { running } = this.#slots;
    if (this.#closed) return { tasks: [], running, capacity: 0 };
    const { tasks, loading } = this.#offer;
    return { tasks, running, capacity: tasks.length > 0 ? this.pool.options.maxThreads : 0, loading };
  }

  /** Until when its link is known to have worked, both ways. */
  get #linkedAt(): number {
    return Math.min(this.#roster.announcedAt, this.#opened?.readAt ?? -Infinity);
  }

  get #connected(): boolean {
    const isUp = ({ status }: IRedisClient): boolean => status !== 'reconnecting';
    return !this.#ended && platform.now() - this.#linkedAt < LINK_MS && this.#opened!.clients.every(isUp);
  }

  stats(): ServingStats {
    return { connected: this.#connected, running: this.#slots.running, ...this.#outcomes };
  }

  /** With no tasks it takes jobs only if nobody else would, to fail them with the reason. */
  async canTake(): Promise<boolean> {
    if (!this.#connected || this.#slots.full) return false;
    return this.#offer.tasks.length > 0 || !(await this.#roster.othersHave());
  }

  /** A task's own failure is a reply like any other. Only a job that can't be run fails in BullMQ. */
  async process(queued: QueuedJob<unknown>): Promise<void> {
    const names = namesIn(queued.name, queued.data);
    const offered = names.every(name => this.#offer.has(name));
    if (!offered && (await this.#roster.othersHave(names))) return this.#worker.pass(queued);
    const job = this.#accept(queued, offered);
    this.#jobs.add(job);
    void job.done.then(() => this.#retire(job));
    await job.placeFreed;
    // A full pool refuses at once, so this server would otherwise go through the queue as fast as it can.
    if (job.unstarted === 'ERR_POOL_QUEUE_FULL') await sleep(RETRY_MS);
    // Once BullMQ has removed a version 1 job, its client gives the result only a couple of seconds to arrive.
    if (this.#batcher.isBehind()) await this.#batcher.flushed;
  }

  #retire(job: ServedJob): void {
    this.#jobs.delete(job);
    if (job.outcome) this.#outcomes[job.outcome]++;
    if (job.unstarted === 'ERR_TASK_LOAD_FAILED' || job.unstarted === 'ERR_POOL_CLOSED')
      void this.#offer.check();
  }

  #accept({ id = '', name, data }: QueuedJob<unknown>, offered: boolean): ServedJob {
    const client = clientOf(data) ?? '';
    try {
      const { version, readsClasses, tellRunning, args, options, carried } = readPayload(data);
      const task = this.pool.run(name, ...args).with(options) as unknown as ColdTask;
      this.#slots.weigh(sizeOf(data as Payload));
      if (version === 1) return this.#version1.open(id, client, options.name ?? name, task);
      const job = this.#deliveries.open(id, client, options.name ?? name, task);
      job.carried = carried;
      job.readsClasses = readsClasses;
      if (tellRunning) job.tellRunning();
      job.returnOn.push('ERR_POOL_QUEUE_FULL');
      if (offered) {
        job.returnOn.push('ERR_POOL_CLOSED');
        job.poolLoads = () => this.#offer.check();
      }
      return job;
    } catch (error) {
      const message = `Task "${name}" was refused by its server: ${describe(error)}.`;
      const refused = new ServedJob(id, client, name, reply => this.#batcher.add(client, reply));
      refused.error(new TaskError('ERR_TASK_NOT_CLONEABLE', name, message));
      this.#outcomes.failed++;
      throw new bullmq.UnrecoverableError(message);
    }
  }

  #hear(mail: ServerMail): void {
    if ('answers' in mail) for (const answer of mail.answers) this.#deliveries.hear(answer);
    else this.#version1.hear(mail);
  }

  async #post(client: string, replies: StoredReply[]): Promise<void> {
    try {
      const delivered = await (await this.mailboxes).toClient(client, { server: this.#worker.id, replies });
      if (!delivered) this.#deliveries.giveBackUnallowed(replies);
    } catch (error) {
      this.report(error);
      for (const [id] of replies) this.#version1.stop(id);
    }
  }

  #beat(): void {
    this.#clearBeat = platform.timer(() => this.#beat(), BEAT_MS, true);
    for (const part of [this.#sockets, this.#offer, this.#slots, this.#deliveries, this.#version1])
      part.beat();
    if (!this.#connected) {
      void this.#roster.announce();
      return;
    }
    // A question that has yet to leave is not the client's fault.
    void this.#roster
      .announce()
      .then(() => this.#batcher.isBehind() || this.#deliveries.findOverdue(this.#linkedAt));
  }

  /** Fails the tasks that are still running, so that a `close` ends. */
  abort(): void {
    for (const job of this.#jobs) {
      if (!job.handle || job.over) continue;
      const text =
        'was stopped, as its server was shutting down. Retry it if that is safe, or raise --drain.';
      job.abort(fail('ERR_POOL_CLOSED', job.name, text, { started: true }));
    }
  }

  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  async #close(): Promise<void> {
    let finished = false;
    let waiting = true;
    const finish = async (): Promise<void> => {
      this.#deliveries.drain();
      this.#roster.announceSoon();
      await this.#worker.close();
      while (waiting && this.#deliveries.pending) await sleep(CLOSE_STEP_MS);
      await this.#batcher.flushed;
      await this.#roster.withdraw();
    };
    const orderly = finish()
      .catch(this.report)
      .finally(() => {
        finished = true;
      });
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
    this.#ended = true;
    this.#roster.stop();
    this.#clearBeat();
    this.#deliveries.stop();
    this.mailboxes.then(
      mailboxes => mailboxes.close(),
      () => {},
    );
    this.#worker.abandon();
    this.#connection.close();
  }
}
