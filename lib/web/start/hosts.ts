import { callingThreadHost } from '../../lifecycle/calling-thread.js';
import type { Host } from '../../lifecycle/host.js';
import type { HostSettings } from '../../lifecycle/options.js';
import { checkOwnWorkers, deferRejection, isTaskObject, withoutZone } from '../../lifecycle/source.js';
import { is } from '../../task/validate.js';
import { cloneAround, isSharedMemory } from '../../values/clone-around.js';
import { sharesMemory } from '../common/globals.js';
import { serveHere } from './here.js';
import { webHost } from './workers.js';

export const checkFactory = is(
  "() => new Worker(new URL('./worker.js', import.meta.url)) in a browser",
  source => typeof source === 'function',
);

/** Keeps shared memory shared, which WebKit's `structuredClone` does not. */
const cloneSharing = (message: unknown, moves?: object[]): unknown =>
  cloneAround(message, isSharedMemory, moves);

/** The kind of worker that a source asks for. Throws if the settings don't go with it. */
export function hostFor(source: unknown, settings: HostSettings): Host {
  checkOwnWorkers(settings, {});
  if (isTaskObject(source)) {
    deferRejection(source);
    return callingThreadHost(link => serveHere(link, source), sharesMemory() ? cloneSharing : undefined);
  }
  checkFactory(source, 'source');
  return withoutZone(webHost(source as () => unknown));
}
