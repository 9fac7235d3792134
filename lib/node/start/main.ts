import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { heapSnapshots } from '../../pool/observe/snapshots.js';
import { openPool } from '../../pool/pool.js';
import { sharedMemory } from '../../pool/shared-memory.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import { nodeHost } from './hosts.js';
import { useNodeForPools } from './pool-platform.js';
import { nodeScript } from './scripts.js';

useNodeForPools();

/**
 * Makes a pool of threads that run a module's functions. It starts no thread until one is needed.
 *
 * @example
 * const pool = createPool<typeof Tasks>(new URL('./tasks.js', import.meta.url));
 * const sum = await pool.tasks.add(1, 2).result();
 */
export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(source, options);
  return openPool(nodeHost(source, settings), settings, () => sharedMemory, heapSnapshots);
};

/**
 * Makes a cold Observable of what a plain worker script posts.
 *
 * @example
 * fromWorker<number>('./count.js', { workerData: 10 }).subscribe(console.log);
 */
export const fromWorker: FromWorker = nodeScript;
