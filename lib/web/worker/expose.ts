import type { PortLike } from '../../transport/port/session.js';
import { exposedTwice, notInWorker, type Greeting } from '../../lifecycle/handshake.js';
import { ignoredRejections, platform } from '../../platform/platform.js';
import { randomBits } from '../../platform/random.js';
import { PROTOCOL_VERSION } from '../../transport/protocol/commands.js';
import { thisThread } from '../../sync/thread.js';
import { flattenAny } from '../../values/thrown.js';
import { exposeOnPort } from '../../worker/port-server.js';
import { openChannel, scope, sharesMemory, type WebEvent, type WebPort } from '../common/globals.js';
import { nesting, webLink, type Welcome, type WorkerAside } from '../common/link.js';
import { SentReports } from '../common/report-count.js';
import { adoptClock } from './clock.js';
import { listenLast } from './listen-last.js';
import { serveTasks } from './serve.js';
import { share } from './share.js';

export const isWorker: boolean = scope.WorkerGlobalScope !== undefined;

let exposed = false;

/** The pages that a SharedWorker has yet to serve. The first connects at once, even if the worker awaits before it calls `expose`. */
const unserved = new Set<unknown>();
let onConnect = (port: unknown): unknown => unserved.add(port);
const isSharedWorker = 'onconnect' in scope;
if (isSharedWorker) scope.addEventListener('connect', ({ ports }) => onConnect(ports[0]));

export function expose(tasks: object, port?: PortLike): Disposable | void {
  unserved.delete(port);
  if (port !== undefined) return exposeOnPort(tasks, port);
  if (!isWorker) throw notInWorker();
  if (exposed) throw exposedTwice();
  exposed = true;
  if (isSharedWorker) {
    onConnect = page => expose(tasks, page as PortLike);
    return unserved.forEach(onConnect);
  }
  const { port1, port2 } = openChannel();
  const reports = sharesMemory() ? new SentReports() : undefined;
  let greetedAt = 0;
  let welcomed = false;
  const link = webLink<Welcome>(port1, ({ now, depth }) => {
    welcomed = true;
    nesting.depth = depth;
    adoptClock(greetedAt, now);
  });
  const tell = (aside: WorkerAside): void => link.post({ aside });
  thisThread.report = lock => {
    reports?.add();
    tell({ lock });
  };

  // A Web Worker survives an uncaught error and closes unannounced. These make it end as a thread does.
  const { close } = scope;
  const end = (aside: WorkerAside): void => {
    link.onClose?.();
    tell(aside);
    if (welcomed) reports?.flush();
    close();
  };
  let onUncaught = (error: unknown): void => end({ crash: flattenAny(error) });
  const crash = (event: WebEvent): void => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    if (ignoredRejections.has(event.reason as object)) return;
    onUncaught('reason' in event ? event.reason : event.error);
  };
  scope.close = () => end({ closed: true });
  listenLast('error', crash);
  listenLast('unhandledrejection', crash);

  serveTasks(link, tasks, {
    hasOwnThread: true,
    catchUncaught(report) {
      onUncaught = report;
    },
    share,
  });
  const greet = (life?: string): void => {
    greetedAt = platform.now();
    const greeting = { rxthreads: port2, version: PROTOCOL_VERSION, life, reports: reports?.words };
    scope.postMessage(greeting satisfies Greeting<WebPort>, [port2]);
  };
  const life = `rxthreads:${thisThread.id}:${randomBits(32)}`;
  const holdForLife = (): Promise<never> => new Promise(() => greet(life));
  (scope.navigator?.locks?.request(life, holdForLife) ?? Promise.reject()).catch(() => greet());
}
