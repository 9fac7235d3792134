import { AsyncResource } from 'node:async_hooks';
import { platform } from '../../platform.js';
import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import { isLocation, toUrl } from './boot.js';
import { usableCpus } from './cpus.js';
import { useNode } from './platform.js';
import { nodeScript } from './scripts.js';
import { threadRuntime } from './threads.js';

useNode();
platform.cpus = usableCpus;
platform.captureContext = () => new AsyncResource('rxthreads.Task');

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(options);
  if (source !== undefined && !isLocation(source)) throw new TypeError('source must be a path or a URL.');
  return openPool(threadRuntime(source === undefined ? undefined : toUrl(source), settings.worker), settings);
};

export const fromWorker: FromWorker = nodeScript;
