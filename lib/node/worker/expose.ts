/// <reference lib="esnext.disposable" preserve="true" />
import { MessageChannel, parentPort, type MessagePort } from 'node:worker_threads';
import type { PortLike } from '../../transport/port/session.js';
import { exposedTwice, notInWorker, type Greeting } from '../../lifecycle/handshake.js';
import { PROTOCOL_VERSION } from '../../transport/protocol/commands.js';
import { exposeOnPort } from '../../worker/port-server.js';
import { offer, serve } from '../../worker/server.js';
import { tasksIn } from '../../worker/tasks.js';
import { describeProgram } from '../common/boot.js';
import { currentExposure, expectExposure } from '../common/exposure.js';
import { becomeStoppable } from '../common/life.js';
import { isWatched } from '../common/locks.js';
import { useNode } from '../common/platform.js';
import { portLink } from '../common/port-link.js';
import { guardThisThread } from '../stop/this-thread.js';
import { nodeSupport } from './worker-host.js';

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
if (isWorker) guardThisThread(true);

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
  if (port !== undefined) {
    useNode();
    return exposeOnPort(tasks, port);
  }
  const exposure = currentExposure();
  if (exposure) return exposure.expose({ tasks: tasksIn(tasks) });
  if (!parentPort) throw notInWorker();
  if (exposed) throw exposedTwice();
  exposed = true;

  // The user's own function started this thread, so nothing of ours is running in it yet.
  useNode();
  becomeStoppable();
  const stopState = guardThisThread(true).ownMemory;
  const { port1, port2 } = new MessageChannel();
  serve(portLink(port1), { ...nodeSupport(describeProgram()), load: offer(tasks) });
  const greeting: Greeting<MessagePort> = { rxthreads: port2, version: PROTOCOL_VERSION, stopState };
  parentPort.postMessage(greeting, [port2]);
}
