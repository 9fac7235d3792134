import { AsyncResource } from 'node:async_hooks';
import { mkdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { platform } from '../../platform.js';
import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import { isLocation, toUrl } from './boot.js';
import { usableCpus } from './cpus.js';
import { useNode } from './platform.js';
import { processRuntime } from './processes.js';
import { nodeScript } from './scripts.js';
import { threadRuntime } from './threads.js';
import { traced } from './tracing.js';

useNode();
platform.cpus = usableCpus;
platform.captureContext = () => new AsyncResource('rxthreads.Task');

const defaultName = (module: string | undefined): string =>
  module?.startsWith('file:') ? `rxthreads ${basename(fileURLToPath(module))}` : 'rxthreads';

let snapshots = 0;

function snapshotPath(directory: string, id: number): string {
  mkdirSync(directory, { recursive: true });
  return resolve(directory, `rxthreads.${process.pid}.${id}.${++snapshots}.heapsnapshot`);
}

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(options);
  if (source !== undefined && !isLocation(source)) throw new TypeError('source must be a path or a URL.');
  const module = source === undefined ? undefined : toUrl(source);
  const worker = { name: defaultName(module), ...settings.worker };
  const runtime = (settings.isolation === 'process' ? processRuntime : threadRuntime)(module, worker);
  return openPool({ ...runtime, resolveFile: toUrl, snapshotPath, trace: traced }, settings);
};

export const fromWorker: FromWorker = nodeScript;
