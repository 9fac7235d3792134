import { callingThreadHost } from '../../host/calling-thread.js';
import type { Host } from '../../host/host.js';
import type { WorkerSettings } from '../../host/options.js';
import { checkOwnWorkers, isTaskObject } from '../../host/source.js';
import { is } from '../../task/validate.js';
import { webHost } from './workers.js';

export const checkFactory = is(
  "() => new Worker(new URL('./worker.js', import.meta.url)) in a browser",
  source => typeof source === 'function',
);

/** The kind of worker that a source asks for. Throws if the settings don't go with it. */
export function hostFor(source: unknown, settings: WorkerSettings): Host {
  checkOwnWorkers(settings, {});
  if (isTaskObject(source))
    return callingThreadHost(async link => (await import('../worker/serve.js')).serveTasks(link, source));
  checkFactory(source, 'source');
  return webHost(source as () => unknown);
}
