import type { MessagePort } from 'node:worker_threads';
import type { WorkerOptions } from '../../host/options.js';
import type { Exit } from '../../task/failures.js';
import { isGreeting, LateLink } from '../../host/handshake.js';
import type { Host } from '../../host/host.js';
import { watchLocks } from '../common/locks.js';
import { printer } from './output.js';
import { portLink } from '../common/port-link.js';
import { callFactory, onThreadExit } from './spawn.js';
import { threadHandle } from './threads.js';

/** Workers that are Node threads which the user's own function starts, and each of which calls `expose`. */
export function factoryHost(factory: () => unknown, options: WorkerOptions): Host {
  return {
    shared: true,
    start(onExit) {
      const worker = watchLocks(() => callFactory(factory));
      let failure: Partial<Exit> | undefined;
      const link = new LateLink(error => {
        failure = { kind: 'load-failed', error };
        void worker.terminate();
      });
      const greet = (message: unknown): void => {
        if (!isGreeting<MessagePort>(message)) return;
        worker.off('message', greet);
        link.connect(portLink(message.rxthreads), message.version);
        message.rxthreads.unref();
      };
      worker.on('message', greet);
      onThreadExit(worker, exit => {
        const silent =
          link.connected || exit.error
            ? undefined
            : { error: new Error('The worker exited without calling expose()') };
        onExit({ ...exit, ...silent, ...failure });
      });
      return threadHandle(worker, link);
    },
    output: printer(options),
  };
}
