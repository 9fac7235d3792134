// What differs between BullMQ 5 and 6, and between the Redis clients that they wrap.
import type { IRedisClient, Queue, Worker } from 'bullmq';

interface Connection {
  client: Promise<IRedisClient>;
  close(force: boolean): Promise<void>;
}

/** Before version 6 it has no backend, and a worker has a second connection for waiting. */
function connectionsOf(owner: Queue | Worker): Connection[] {
  const parts = owner as unknown as {
    getBackend?(): Connection;
    connection: Connection;
    blockingConnection?: Connection;
  };
  return [parts.getBackend?.() ?? parts.connection, parts.blockingConnection].filter(
    part => part !== undefined,
  );
}

export const redisOf = (owner: Queue | Worker): Promise<IRedisClient> => connectionsOf(owner)[0].client;

/** Its Redis clients, even those that have yet to connect. */
export function clientsOf(owner: Queue | Worker): (IRedisClient | undefined)[] {
  type Parts = Partial<Record<'connection' | 'blockingConnection', { _client?: IRedisClient }>>;
  const parts = owner as unknown as Parts & { getBackend?(): Parts };
  const { connection, blockingConnection } = parts.getBackend?.() ?? parts;
  return [connection?._client, blockingConnection?._client];
}

/** Waits for no answer from Redis. */
export function disconnect(owner: Queue | Worker): void {
  for (const connection of connectionsOf(owner)) connection.close(true).catch(() => {});
}

/** With a delayed job in the queue, a worker would wait on Redis for up to 10 s at a time, whatever its `drainDelay`. */
export function limitWaits(worker: Worker, ms: number): void {
  const parts = worker as unknown as { waitForJob(...args: unknown[]): Promise<number> };
  const waitForJob = parts.waitForJob.bind(worker);
  parts.waitForJob = (...args) => {
    // Before version 6, a Redis client comes first. A time of 0 stands for `drainDelay`.
    const until = args.pop() as number;
    return waitForJob(...args, Math.min(until, Date.now() + ms));
  };
}

/** node-redis's error for a batch says only how many of its commands failed. This gives the first one's error. */
export function causeOfBatch(error: unknown): unknown {
  const { replies } = error as { replies?: unknown[] };
  return replies?.find(reply => reply instanceof Error) ?? error;
}

/** Early releases of 5 hand over ioredis itself. */
type Plain = Record<string, (...args: unknown[]) => Promise<unknown>>;

export const runScript = (redis: IRedisClient, name: string, args: string[]): Promise<unknown> =>
  'runCommand' in redis ? redis.runCommand(name, args) : (redis as Plain)[name](args);

export type Entry = [id: string, fields: string[]];

/** Waits up to `ms` for a stream's first entries. */
export async function readStream(
  redis: IRedisClient,
  key: string,
  ms: number,
  count: number,
): Promise<Entry[]> {
  const streams: unknown = await ('runCommand' in redis
    ? redis.xread([{ key, id: '0' }], { BLOCK: ms, COUNT: count })
    : (redis as Plain).xread('COUNT', count, 'BLOCK', ms, 'STREAMS', key, '0'));
  return (streams as [string, Entry[]][] | null)?.[0][1] ?? [];
}
