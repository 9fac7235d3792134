// What differs between BullMQ 5 and 6, and between the Redis clients that they wrap.
import type { EventEmitter } from 'node:events';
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

/** BullMQ's wrapper of one Redis client. */
type Wrapper = EventEmitter & { _client?: IRedisClient };

function wrappersOf(owner: Queue | Worker): Wrapper[] {
  type Parts = Partial<Record<'connection' | 'blockingConnection', Wrapper>>;
  const parts = owner as unknown as Parts & { getBackend?(): Parts };
  const { connection, blockingConnection } = parts.getBackend?.() ?? parts;
  return [connection, blockingConnection].filter(wrapper => wrapper !== undefined);
}

/** Its Redis clients, even those that have yet to connect. */
export const clientsOf = (owner: Queue | Worker): (IRedisClient | undefined)[] =>
  wrappersOf(owner).map(wrapper => wrapper._client);

/** If BullMQ 5 is closed before it has connected, it drops its listeners and then emits an error, which would end the process. */
export function ignoreErrorsAfterClose(owner: Queue | Worker): void {
  for (const wrapper of wrappersOf(owner)) {
    const removeAllListeners = wrapper.removeAllListeners.bind(wrapper);
    wrapper.removeAllListeners = (...args) => removeAllListeners(...args).on('error', () => {});
  }
}

/** After QUIT, ioredis still listens to its Sentinels. A needless `disconnect` would keep the process alive for 2 s. */
const mayHoldSockets = (client: IRedisClient): boolean =>
  client.status !== 'end' || Boolean((client.options as { sentinels?: unknown } | undefined)?.sentinels);

/** Waits for no answer from Redis. */
export function disconnect(owner: Queue | Worker): void {
  for (const connection of connectionsOf(owner)) connection.close(true).catch(() => {});
  // Early releases of 5 send QUIT even so, and any release does if an orderly close has begun. A client that is
  // reconnecting would then go on dialling, and keep the process alive.
  for (const client of clientsOf(owner)) if (client && mayHoldSockets(client)) client.disconnect();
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

/**
 * A worker's `close` waits until Redis has confirmed the end of each job, and its timers meanwhile keep the process
 * alive. A second, forced `close` changes nothing.
 * @returns a function that ends that wait
 */
export function limitClose(worker: Worker): () => void {
  const parts = worker as unknown as { whenCurrentJobsFinished(...args: unknown[]): Promise<void> };
  const whenJobsFinished = parts.whenCurrentJobsFinished.bind(worker);
  let giveUp!: () => void;
  const givenUp = new Promise<void>(resolve => {
    giveUp = resolve;
  });
  parts.whenCurrentJobsFinished = (...args) => Promise.race([whenJobsFinished(...args), givenUp]);
  return giveUp;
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
