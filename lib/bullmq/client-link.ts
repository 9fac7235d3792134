import type { IRedisClient, JobsOptions, Queue } from 'bullmq';
import { disconnect, redisOf } from './dialects.js';
import type { ClientMail, Payload } from './format.js';
import { bullmq } from './package.cjs';
import { PostOffice } from './post-office.js';
import { ownConnection, type QueueOptions } from './redis.js';

/** BullMQ logs each job's steps in a stream that nothing here reads. */
const EVENTS_KEPT = 100;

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
  readonly office: Promise<PostOffice>;
  readonly #connection: ReturnType<typeof ownConnection>;

  constructor({ queue, connection, prefix = 'bull' }: QueueOptions, mailbox: string, listener: LinkListener) {
    const trouble = (error: unknown): void => listener.trouble(error);
    // Only work in hand keeps the process alive.
    const unref = (client: IRedisClient): unknown =>
      (client as { stream?: { unref?(): void } }).stream?.unref?.();
    const watch = (client: IRedisClient): void => {
      client.on('error', trouble).on('close', () => trouble('the connection closed'));
      client.on('ready', () => unref(client));
      unref(client);
    };
    this.#connection = ownConnection(connection);
    const streams = { events: { maxLen: EVENTS_KEPT } };
    this.queue = new bullmq.Queue(queue, { connection: this.#connection.connection, prefix, streams }).on(
      'error',
      trouble,
    );
    this.office = redisOf(this.queue).then(redis => {
      watch(redis);
      const office = new PostOffice(redis, this.queue.toKey(''), watch);
      void office.read<ClientMail>(mailbox, mail => listener.mail(mail), trouble);
      return office;
    });
    this.office.catch((error: unknown) => listener.failure(error));
  }

  /** Resolves when the two connections that the office does not send on have had an answer. Each can go silent alone. */
  async check(): Promise<void> {
    const [office, redis] = await Promise.all([this.office, redisOf(this.queue)]);
    await Promise.all([redis.get(this.queue.toKey('id')), office.nextRead()]);
  }

  close(): void {
    this.office.then(
      office => office.close(),
      () => {},
    );
    redisOf(this.queue).then(
      redis => redis.disconnect(),
      () => {},
    );
    disconnect(this.queue);
    this.#connection.close();
  }
}
