import { flatten } from '../../channel/values/thrown.js';
import { randomBits } from '../../random.js';
import { thisThread } from '../../sync/thread.js';
import { exposedTwice, notInWorker, type Greeting } from '../handshake.js';
import { scope, type WebEvent, type WebPort } from './globals.js';
import { webLink, type Aside } from './link.js';
import { serveTasks } from './serve.js';

export const isWorker: boolean = scope.WorkerGlobalScope !== undefined;

let exposed = false;

export function expose(tasks: object): void {
  if (!isWorker) throw notInWorker();
  if (exposed) throw exposedTwice();
  exposed = true;
  const { port1, port2 } = new MessageChannel() as unknown as Record<string, WebPort>;
  const tell = (aside: Aside['aside']): void => port1.postMessage({ aside });
  thisThread.report = lock => tell({ lock });

  // A Web Worker survives an uncaught error and closes unannounced. These make it end as a thread does.
  const { close } = scope;
  const end = (aside: Aside['aside']): void => {
    tell(aside);
    close();
  };
  const crash = (event: WebEvent): void => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    end({ crash: flatten('reason' in event ? event.reason : event.error) });
  };
  scope.close = () => end({ closed: true });
  scope.addEventListener('error', crash);
  scope.addEventListener('unhandledrejection', crash);

  serveTasks(webLink(port1), tasks);
  const greet = (life?: string): void =>
    scope.postMessage({ rxthreads: port2, life } satisfies Greeting<WebPort>, [port2]);
  const life = `rxthreads:${thisThread.id}:${randomBits(32)}`;
  const holdForLife = (): Promise<never> => new Promise(() => greet(life));
  (scope.navigator?.locks?.request(life, holdForLife) ?? Promise.reject()).catch(() => greet());
}
