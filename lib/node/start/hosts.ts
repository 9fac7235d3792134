import { mkdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { callingThreadHost } from '../../host/calling-thread.js';
import type { Host, ModuleLocation } from '../../host/host.js';
import type { HostSettings } from '../../host/options.js';
import { checkOwnWorkers, deferRejection, isTaskObject, withoutZone } from '../../host/source.js';
import { anything, is } from '../../task/validate.js';
import { offer, serve } from '../../worker/server.js';
import { describeProgram, isLocation, toUrl } from '../common/boot.js';
import { currentExposure } from '../common/exposure.js';
import { nodeDefiner } from '../worker/load.js';
import { factoryHost } from './factory.js';
import { ownOptions } from './own.js';
import { processHost } from './processes.js';
import { refuseUnkeptLimits } from './refusals.js';
import { threadHost } from './threads.js';
import { traced } from './tracing.js';

const defaultName = (module: string | undefined): string =>
  module?.startsWith('file:') ? `rxthreads ${basename(fileURLToPath(module))}` : 'rxthreads';

let snapshots = 0;

function snapshotPath(directory: string, id: number): string {
  mkdirSync(directory, { recursive: true });
  return resolve(directory, `rxthreads.${process.pid}.${id}.${++snapshots}.heapsnapshot`);
}

function hostFor(source: unknown, settings: HostSettings): Host {
  if (typeof source === 'function') {
    checkOwnWorkers(settings, { stdout: anything, stderr: anything });
    return withoutZone(factoryHost(source as () => unknown, ownOptions(settings.worker)));
  }
  if (isTaskObject(source)) {
    checkOwnWorkers(settings, {});
    deferRejection(source);
    return callingThreadHost(link =>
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
      'This file makes a pool of itself in every worker that loads it. Call createPool or spawn only if (!isWorker)',
    );
  }
  const worker = ownOptions({ name: defaultName(module), ...settings.worker });
  refuseUnkeptLimits(worker, 'worker.', settings.isolation);
  return withoutZone((settings.isolation === 'process' ? processHost : threadHost)(module, worker));
}

/** The kind of worker that a source and its settings ask for. Throws if they don't go together. */
export const nodeHost = (source: unknown, settings: HostSettings): Host => ({
  ...hostFor(source, settings),
  resolveFile: toUrl,
  snapshotPath,
  trace: traced,
});
