import { mkdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Host, ModuleLocation } from '../../lifecycle/host.js';
import type { HostSettings } from '../../lifecycle/options.js';
import { checkOwnWorkers, deferRejection, isTaskObject, withoutZone } from '../../lifecycle/source.js';
import { anything, is } from '../../task/validate.js';
import { isLocation, toUrl } from '../common/boot.js';
import { lendDescriptors } from '../common/descriptors.js';
import { realUrl } from '../common/files.js';
import { factoryHost } from './factory.js';
import { hostHere } from './here.js';
import { refuseDeepNesting, refuseOwnFile } from './nesting.js';
import { own, ownOptions } from './own.js';
import { mayBeConfined } from './process/flags.js';
import { processHost } from './processes.js';
import { refuseSingleExecutable, refuseUnkeptLimits } from './refusals.js';
import { threadHost } from './threads.js';
import { traced } from './tracing.js';

const defaultName = (module: string | undefined): string =>
  module?.startsWith('file:') ? `rxthreads ${basename(fileURLToPath(module))}` : 'rxthreads';

let snapshots = 0;

function snapshotPath(directory: string, id: number): string {
  mkdirSync(directory, { recursive: true });
  snapshots++;
  return resolve(directory, `rxthreads.${process.pid}.${id}.${snapshots}.heapsnapshot`);
}

const withDescriptors = (host: Host, { worker }: HostSettings): Host => ({
  ...host,
  start: (onExit, onDying) => lendDescriptors(worker, () => host.start(onExit, onDying)),
});

function startsConfinedProcesses({ isolation, worker }: HostSettings): boolean {
  if (isolation !== 'process') return false;
  const { execArgv = [], env } = own(worker ?? {});
  return mayBeConfined([...execArgv], typeof env === 'object' ? env : process.env);
}

function resolveFile(location: ModuleLocation, settings: HostSettings): string {
  const file = toUrl(location);
  refuseOwnFile(file);
  // To follow a link, a confined process would need leave to read all that is behind it.
  return startsConfinedProcesses(settings) ? realUrl(file) : file;
}

function hostFor(source: unknown, settings: HostSettings): Host {
  if (typeof source === 'function') {
    checkOwnWorkers(settings, { stdout: anything, stderr: anything });
    refuseDeepNesting();
    const host = factoryHost(source as () => unknown, ownOptions(settings.worker));
    return withoutZone(withDescriptors(host, settings));
  }
  if (isTaskObject(source)) {
    checkOwnWorkers(settings, {});
    deferRejection(source);
    return hostHere(source);
  }
  if (source !== undefined)
    is(
      'a path, a URL, a function that returns a Worker, or an object of functions (options come second)',
      isLocation,
    )(source, 'source');
  const module = source === undefined ? undefined : resolveFile(source as ModuleLocation, settings);
  refuseDeepNesting();
  const worker = ownOptions({ ...settings.worker, name: own(settings.worker).name ?? defaultName(module) });
  refuseUnkeptLimits(worker, 'worker.', settings.isolation);
  if (settings.isolation === 'process') {
    refuseSingleExecutable();
    return withoutZone(processHost(module, worker));
  }
  return withoutZone(withDescriptors(threadHost(module, worker), settings));
}

/** The kind of worker that a source and its settings ask for. Throws if they don't go together. */
export const nodeHost = (source: unknown, settings: HostSettings): Host => ({
  ...hostFor(source, settings),
  resolveFile: location => resolveFile(location, settings),
  snapshotPath,
  trace: traced,
});
