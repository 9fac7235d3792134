// BullMQ carries a job to a server. What it has no lossless way for goes through mailboxes: progress and
// results to the client, and its answers to the server. Each is a Redis stream with one reader,
// which deletes what it has read, so a mailbox exists only while it holds something.
import type { IRedisClient } from 'bullmq';
import { setTimeout as sleep } from 'node:timers/promises';
import { platform } from '../../platform/platform.js';
import { Unreadable } from '../../values/parcel.js';
import { fromText, toText, type Announcement, type ClientMail, type ServerMail } from '../format/format.js';
import { keepToDatabase, RETRY_MS } from './connection.js';
import { readStream, runScript, type Entry } from './dialects.js';
import { SCRIPTS } from './scripts.js';

/** How often each side checks on the other. */
export const BEAT_MS = 1000;
/** A read that took this long came back while its process was blocked or frozen, or over a slow link. */
const STALE_MS = 2.5 * BEAT_MS;
/** Most letters in one read. There are that many only while reads take fewer characters than `SMALL`. */
const MAX_LETTERS = 32;
const SMALL = 1 << 18;

const sizeOf = (entries: Entry[]): number => entries.reduce((sum, [, fields]) => sum + fields[1].length, 0);

/** One queue's mailboxes and signs of life, over two connections of its own: one waits for mail. */
export class Mailboxes {
  /** When the reader last heard from Redis. */
  readAt = -Infinity;
  readonly #redis: IRedisClient;
  readonly #reader: IRedisClient;
  readonly #onRead: (() => void)[] = [];
  #closed = false;

  /**
   * @param model the connection to copy
   * @param prefix what BullMQ puts before the queue's keys
   * @param prepare sees each new connection first
   */
  constructor(
    model: IRedisClient,
    private readonly prefix: string,
    prepare: (client: IRedisClient) => void,
  ) {
    [this.#redis, this.#reader] = [model.duplicate(), model.duplicate()].map(client => {
      keepToDatabase(client);
      prepare(client);
      for (const [name, lua] of Object.entries(SCRIPTS))
        client.defineCommand(`rxthreads_${name}`, { numberOfKeys: 1, lua });
      // Its `error` event tells of a failure.
      if (client.status === 'wait') client.connect().catch(() => {});
      return client;
    });
  }

  get clients(): IRedisClient[] {
    return [this.#redis, this.#reader];
  }

  #run(script: keyof typeof SCRIPTS, ...args: string[]): Promise<unknown> {
    return runScript(this.#redis, `rxthreads_${script}`, [this.prefix, ...args]);
  }

  #key(kind: 'mail' | 'alive', id: string): string {
    return `${this.prefix}rxthreads:${kind}:${id}`;
  }

  /** @returns false if the client is not alive, so that it may have been dropped */
  async toClient(client: string, mail: ClientMail): Promise<boolean> {
    return (await this.#run('toClient', client, JSON.stringify(mail))) === 1;
  }

  toServer(server: string, mail: ServerMail): Promise<unknown> {
    return this.#run('toServer', server, JSON.stringify(mail));
  }

  inspect(client: string, jobs: string[]): Promise<[active: string[], lost: string[]]> {
    return this.#run('inspect', client, ...jobs) as Promise<[string[], string[]]>;
  }

  showLife(client: string): Promise<unknown> {
    return this.#run('showLife', client);
  }

  async isAlive(client: string): Promise<boolean> {
    return (await this.#redis.get(this.#key('alive', client))) !== null;
  }

  leave(id: string): Promise<unknown> {
    return this.#redis.del(this.#key('alive', id), this.#key('mail', id));
  }

  /** @returns false if Redis did not know this server, as it is new or Redis has lost its keys */
  async announce(server: string, announcement: Announcement): Promise<boolean> {
    return (await this.#run('announce', server, toText(announcement))) === 0;
  }

  withdraw(server: string): Promise<unknown> {
    return this.#run('withdraw', server);
  }

  async servers(except = ''): Promise<Announcement[]> {
    const texts = (await this.#run('servers', except)) as string[];
    return texts.map(fromText).filter(each => !(each instanceof Unreadable)) as Announcement[];
  }

  /** Whether any job is ready to be taken. */
  async anyWaiting(): Promise<boolean> {
    return (await this.#run('waiting')) !== 0;
  }

  /** Has an idle server look for a job. */
  wake(): Promise<unknown> {
    return this.#run('wake');
  }

  /** Lets a server take one job from a Redis that is full. */
  unblock(): Promise<unknown> {
    return this.#run('unblock');
  }

  /** Reads a mailbox until `close`. Mail may be heard again after a reconnection. */
  async read<Mail>(id: string, hear: (mail: Mail) => void, onError: (error: unknown) => void): Promise<void> {
    for (let heard: string[] = [], count = 2; !this.#closed;) {
      try {
        // On the reader's own connection, and even with nothing to discard: only a write shows that Redis has become a replica.
        await runScript(this.#reader, 'rxthreads_discard', [this.prefix, id, ...heard.splice(0)]);
        this.readAt = platform.now();
        const entries = await this.#readFresh(this.#key('mail', id), count);
        for (const resolve of this.#onRead.splice(0)) resolve();
        count = sizeOf(entries) > SMALL ? 2 : Math.min(2 * entries.length + 2, MAX_LETTERS);
        heard = entries.map(([entry]) => entry);
        for (const [, fields] of entries) if (!this.#closed) hear(JSON.parse(fields[1]) as Mail);
      } catch (error) {
        if (!this.#closed) onError(error);
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
  }

  /** An old question or an old yes may have been taken back since, so it is read again with whatever followed it. */
  async #readFresh(key: string, count: number): Promise<Entry[]> {
    const began = platform.now();
    const entries = await readStream(this.#reader, key, BEAT_MS, count);
    const isStale = entries.length > 0 && platform.now() - began > STALE_MS && sizeOf(entries) < SMALL;
    return isStale ? readStream(this.#reader, key, BEAT_MS, MAX_LETTERS) : entries;
  }

  /** Resolves when the reader next hears from Redis, which with no mail is within a beat. */
  nextRead(): Promise<void> {
    return new Promise(resolve => this.#onRead.push(resolve));
  }

  close(): void {
    this.#closed = true;
    this.#redis.disconnect();
    this.#reader.disconnect();
  }
}
