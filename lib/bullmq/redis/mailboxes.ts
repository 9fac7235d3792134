// BullMQ carries a job to a server. What it has no lossless way for goes through mailboxes: progress and
// results to the client, and its answers to the server. Each is a Redis stream with one reader,
// which deletes what it has read, so a mailbox exists only while it holds something.
import type { IRedisClient } from 'bullmq';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientMail, ServerMail } from '../format/format.js';
import { RETRY_MS } from './connection.js';
import { readStream, runScript } from './dialects.js';

/** How often each side checks on the other. */
export const BEAT_MS = 1000;
/** How long a client counts as alive after it last said so, and how long unread mail is kept. */
export const PRESENCE_MS = 15_000;

const DELIVER = `
  local function deliver(mailbox, mail)
    redis.call('XADD', mailbox, '*', 'mail', mail)
    redis.call('PEXPIRE', mailbox, ${PRESENCE_MS * 2})
  end`;

/** Each gets the queue's key prefix as its one key, which places it in a cluster. */
const SCRIPTS = {
  toServer: `${DELIVER}
    deliver(KEYS[1] .. 'rxthreads:mail:' .. ARGV[1], ARGV[2])`,
  toClient: `${DELIVER}
    if redis.call('EXISTS', KEYS[1] .. 'rxthreads:alive:' .. ARGV[1]) == 0 then return 0 end
    deliver(KEYS[1] .. 'rxthreads:mail:' .. ARGV[1], ARGV[2])
    return 1`,
  showLife: `redis.call('SET', KEYS[1] .. 'rxthreads:alive:' .. ARGV[1], 1, 'PX', ${PRESENCE_MS})`,
  discard: `
    local mailbox = KEYS[1] .. 'rxthreads:mail:' .. ARGV[1]
    redis.call('XDEL', mailbox, unpack(ARGV, 2))
    if redis.call('XLEN', mailbox) == 0 then redis.call('DEL', mailbox) end`,
  // Of a client's jobs: the active, and of those and the ones named, which have lost their server or are gone.
  inspect: `
    local active, lost = {}, {}
    for _, id in ipairs(redis.call('LRANGE', KEYS[1] .. 'active', 0, -1)) do
      if string.sub(id, 1, #ARGV[1]) == ARGV[1] then
        table.insert(redis.call('EXISTS', KEYS[1] .. id .. ':lock') == 1 and active or lost, id)
      end
    end
    for i = 2, #ARGV do
      local fields = redis.call('HMGET', KEYS[1] .. ARGV[i], 'name', 'stc')
      if not fields[1] or fields[2] then table.insert(lost, ARGV[i]) end
    end
    return { active, lost }`,
};

/** One queue's mailboxes and signs of life, over two connections of its own: one waits for mail. */
export class Mailboxes {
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
      prepare(client);
      for (const [name, lua] of Object.entries(SCRIPTS))
        client.defineCommand(`rxthreads_${name}`, { numberOfKeys: 1, lua });
      // Its `error` event tells of a failure.
      if (client.status === 'wait') client.connect().catch(() => {});
      return client;
    });
  }

  #run(script: keyof typeof SCRIPTS, ...args: string[]): Promise<unknown> {
    return runScript(this.#redis, `rxthreads_${script}`, [this.prefix, ...args]);
  }

  #key(kind: 'mail' | 'alive', id: string): string {
    return `${this.prefix}rxthreads:${kind}:${id}`;
  }

  /** @returns false if it was dropped, as the client is not alive */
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

  /** Reads a mailbox until `close`. Mail may be heard again after a reconnection. */
  async read<Mail>(id: string, hear: (mail: Mail) => void, onError: (error: unknown) => void): Promise<void> {
    for (let heard: string[] = []; !this.#closed;) {
      try {
        if (heard.length > 0) await this.#run('discard', id, ...heard.splice(0));
        const entries = await readStream(this.#reader, this.#key('mail', id), BEAT_MS, 32);
        for (const resolve of this.#onRead.splice(0)) resolve();
        heard = entries.map(([entry]) => entry);
        for (const [, fields] of entries) if (!this.#closed) hear(JSON.parse(fields[1]) as Mail);
      } catch (error) {
        if (!this.#closed) onError(error);
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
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
