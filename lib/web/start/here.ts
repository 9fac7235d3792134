import { inFakeAsync } from '../../platform/zone.js';
import type { Link } from '../../transport/protocol/link.js';

/** A worker's code, which few pages need. `rxthreads/testing` loads it ahead, as no fake clock can hurry an import. */
export const workerCode: { serveTasks?: (link: Link, tasks: object) => void } = {};

/** Starts the worker's half of the calling thread. */
export function serveHere(link: Link, tasks: object): Promise<void> | void {
  if (workerCode.serveTasks) return workerCode.serveTasks(link, tasks);
  if (inFakeAsync())
    return Promise.reject(
      new Error("fakeAsync can't wait for an import. Add import 'rxthreads/testing' to the test"),
    );
  return import('../worker/serve.js').then(({ serveTasks }) => {
    workerCode.serveTasks = serveTasks;
    return serveTasks(link, tasks);
  });
}
