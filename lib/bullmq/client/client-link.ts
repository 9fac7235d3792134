import type { IRedisClient, JobsOptions, Queue } from 'bullmq';
import { describe } from '../../values/thrown.js';
import type { ClientMail, Payload } from '../format/format.js';
import { keepToDatabase, ownConnection, type QueueOptions } from '../redis/connection.js';
import { causeOfBatch, clientsOf, disconnect, ignoreErrorsAfterClose, redisOf } from '../redis/dialects.js';
import { Mailboxes } from '../redis/mailboxes.js';
import { bullmq } from '../redis/package.cjs';
import { EVENTS_KEPT } from '../redis/scripts.js';
import { Sockets } from '../redis/sockets.js';

export interface QueuedJob {
  name: string;
  data: Payload;
  opts: JobsOptions;
}

export interface LinkListener {
  mail(mail: ClientMail): void;
  /** The connections go on trying. */
  trouble(error: unknown): void;
  /** They never will work. */
  failure(error: unknown): void;
}

/** A client's three connections to Redis. They reconnect, and send again whatever had no answer. */
export class ClientLink {
  readonly queue: Queue;
  readonly mailboxes: Promise<Mailboxes>;
  readonly sockets = new Sockets(() => [...clientsOf(this.queue), ...this.#others]);
  readonly #connection: ReturnType<typeof ownConnection>;
  readonly #others: IRedisClient[] = [];

  constructor({ queue, connection, prefix = 'bull' }: QueueOptions, mailbox: string, listener: LinkListener) {
    const trouble = (error: unknown): void => listener.trouble(error);
    // Only work in hand keeps the process alive.
    const unref = (): void => this.sockets.unref();
    const watch = (client: IRedisClient): void => {
      client.on('error', trouble).on('close', () => trouble('the connection closed'));
      client.on('ready', unref);
    };
    this.#connection = ownConnection(connection, trouble);
    const streams = { events: { maxLen: EVENTS_KEPT } };
    this.queue = new bullmq.Queue(queue, { connection: this.#connection.connection, prefix, streams }).on(
      'error',
      trouble,
    );
    ignoreErrorsAfterClose(this.queue);
    for (const client of clientsOf(this.queue)) keepToDatabase(client);
    this.mailboxes = redisOf(this.queue).then(redis => {
      watch(redis);
      const mailboxes = new Mailboxes(redis, this.queue.toKey(''), watch);
      this.#others.push(...mailboxes.clients);
      unref();
      void mailboxes.read<ClientMail>(mailbox, mail => listener.mail(mail), trouble);
      return mailboxes;
    });
    this.mailboxes.catch((error: unknown) => listener.failure(error));
  }

  /** A job that is already there, by its id, is not added again. */
  async add(jobs: QueuedJob[]): Promise<void> {
    try {
      await this.queue.addBulk(jobs);
    } catch (error) {
      const cause = causeOfBatch(error);
      if (!describe(cause).includes('NOSCRIPT')) throw cause;
      // node-redis and early releases of BullMQ 5 add a batch in a transaction, which can't load a script that Redis has lost.
      await Promise.all(jobs.map(({ name, data, opts }) => this.queue.add(name, data, opts)));
    }
  }

  /** Resolves when the two connections that the mailboxes do not send on have had an answer. Each can go silent alone. */
  async check(): Promise<void> {
    const [mailboxes, redis] = await Promise.all([this.mailboxes, redisOf(this.queue)]);
    await Promise.all([redis.get(this.queue.toKey('id')), mailboxes.nextRead()]);
  }

  /** How many jobs of any client wait in Redis, or with `active`, are there at all. */
  count(...more: 'active'[]): Promise<number> {
    return this.queue.getJobCountByTypes('prioritized', 'waiting', 'delayed', ...more);
  }

  close(): void {
    this.mailboxes.then(
      mailboxes => mailboxes.close(),
      () => {},
    );
    disconnect(this.queue);
    this.#connection.close();
  }
}
