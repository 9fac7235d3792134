import { mkdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { resolveSettings, type PoolOptions, type PoolSettings } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { CreatePool, ModuleLocation, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import { anything, is } from '../../task/validate.js';
import { offer, serve } from '../../worker/server.js';
import { inlineRuntime } from '../inline.js';
import type { Runtime } from '../runtime.js';
import { checkOwnWorkers, isTaskObject } from '../source.js';
import { describeProgram, isLocation, toUrl } from './boot.js';
import { currentExposure } from './exposure.js';
import { factoryRuntime } from './factory.js';
import { nodeDefiner } from './load.js';
import { useNodeForPools } from './pool-platform.js';
import { processRuntime } from './processes.js';
import { nodeScript } from './scripts.js';
import { threadRuntime } from './threads.js';
import { traced } from './tracing.js';

useNodeForPools();

const defaultName = (module: string | undefined): string =>
  module?.startsWith('file:') ? `rxthreads ${basename(fileURLToPath(module))}` : 'rxthreads';

let snapshots = 0;

function snapshotPath(directory: string, id: number): string {
  mkdirSync(directory, { recursive: true });
  return resolve(directory, `rxthreads.${process.pid}.${id}.${++snapshots}.heapsnapshot`);
}

function runtimeFor(source: unknown, settings: PoolSettings): Runtime {
  if (typeof source === 'function') {
    checkOwnWorkers(settings, { stdout: anything, stderr: anything });
    return factoryRuntime(source as () => unknown, settings.worker);
  }
  if (isTaskObject(source)) {
    checkOwnWorkers(settings, {});
    return inlineRuntime(link =>
      serve(link, { load: offer(source), define: nodeDefiner(describeProgram()) }),
    );
  }
  if (source !== undefined)
    is(
      'a path, a URL, a function that returns a Worker, or an object of functions (options come second)',
      isLocation,
    )(source, 'source');
  const module = source === undefined ? undefined : toUrl(source as ModuleLocation);
  if (module !== undefined && currentExposure()?.loading === module) {
    throw new Error(
      'This file makes a pool of itself in every worker that loads it. Call createPool only if (!isWorker)',
    );
  }
  const worker = { name: defaultName(module), ...settings.worker };
  return (settings.isolation === 'process' ? processRuntime : threadRuntime)(module, worker);
}

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(options);
  return openPool(
    { ...runtimeFor(source, settings), resolveFile: toUrl, snapshotPath, trace: traced },
    settings,
  );
};

export const fromWorker: FromWorker = nodeScript;
