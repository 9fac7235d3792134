/// <reference lib="esnext.disposable" preserve="true" />
import { ASYNC_DISPOSE } from '../../platform/dispose.js';
import type { Pool } from '../../pool/types.js';
import { shield } from '../../platform/shield.js';
import { callable, having } from '../../task/validate.js';
import { checkQueueOptions, type QueueOptions } from '../redis/connection.js';
import { Server, type ServingStats } from './server.js';

/**
 * The options of `serve`.
 *
 * @example
 * serve(pool, { queue: 'search', connection: { url }, onError: console.error });
 */
export interface ServeOptions extends QueueOptions {
  /** Hears of trouble with Redis, such as a wrong password, each time that the server tries again. After a missing permission or database it stops trying. */
  onError?: ((error: Error) => void) | undefined;
}

/**
 * A pool that is taking a queue's jobs.
 *
 * @example
 * const serving = serve(pool, options);
 * process.once('SIGTERM', () => serving.close());
 */
export interface Serving extends AsyncDisposable {
  /** For a health check. It asks nothing of Redis. */
  stats(): ServingStats;
  /** Stops taking jobs, waits for the running ones, and disconnects. It leaves the pool open. */
  close(): Promise<void>;
}

/**
 * Runs a queue's jobs on a pool, as many at a time as the pool has `maxThreads`.
 *
 * @example
 * const serving = serve(createPool('./tasks.js'), { queue: 'search', connection: { url: process.env.REDIS_URL } });
 */
export function serve<Module>(pool: Pool<Module>, options: ServeOptions): Serving {
  having('a pool', 'configure')(pool, 'pool');
  const { onError, ...queue } = checkQueueOptions(options, { onError: callable });
  const server = new Server(pool, queue, message => shield(() => onError?.(new Error(`Redis: ${message}`))));
  return { stats: () => server.stats(), close: () => server.close(), [ASYNC_DISPOSE]: () => server.close() };
}
