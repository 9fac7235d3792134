/// <reference lib="esnext.disposable" preserve="true" />
import { isMainThread, parentPort } from 'node:worker_threads';
import type { PortLike } from '../../transport/port/session.js';
import { exposedTwice, notInWorker } from '../../lifecycle/handshake.js';
import { tasksIn } from '../../worker/tasks.js';
import { currentExposure, expectExposure } from '../common/exposure.js';
import { isWatched } from '../common/locks.js';
import { GUARD } from '../stop/guarded.js';
import { guardRunningThread, serveParent, servePort } from './serving.js';

/** The command line shows this even to a preloaded script, and unlike a variable, no grandchild inherits it. */
const isPoolProcess = /[\\/]node[\\/]worker[\\/]process-entry\.js$/.test(process.argv[1] ?? '');

let exposed = false;

/**
 * Whether this code runs in a worker that rxthreads started, or in a browser, in any worker. It is for a file
 * that is its own pool's source.
 *
 * @example
 * export const square = (n: number) => n * n;
 * if (!isWorker) console.log(await createPool(import.meta.url).run('square', 4).result());
 */
export const isWorker: boolean = currentExposure() !== undefined || isPoolProcess || isWatched();
if (isWorker) expectExposure();
// As early as can be, for a thread that the user's own function started.
if (isWorker && !isMainThread && !(GUARD in process)) guardRunningThread();

/**
 * Offers tasks to the pool that started this worker. A single function is the task `default`.
 *
 * @example
 * expose({ add: (a: number, b: number) => a + b });
 */
export function expose(tasks: object): void;
/**
 * Serves an object on a `MessagePort`, for `attach`, from any thread or frame and as often as wanted.
 *
 * @example
 * using serving = expose(new Store(), port1);
 */
export function expose(object: object, port: PortLike): Disposable;
export function expose(tasks: object, port?: PortLike): Disposable | void {
  if (port !== undefined) return servePort(tasks, port);
  const exposure = currentExposure();
  if (exposure) return exposure.expose({ tasks: tasksIn(tasks) });
  if (!parentPort) throw notInWorker();
  if (exposed) throw exposedTwice();
  exposed = true;
  serveParent(tasks, parentPort);
}
