import type { MessagePort, Worker } from 'node:worker_threads';
import type { WorkerOptions } from '../../lifecycle/options.js';
import type { Exit } from '../../task/failures.js';
import { isGreeting, LateLink } from '../../lifecycle/handshake.js';
import type { Host, WorkerHandle } from '../../lifecycle/host.js';
import { handleOf } from '../../lifecycle/late-worker.js';
import { makeWorker } from '../../lifecycle/source.js';
import { watchLocks } from '../common/locks.js';
import { printer } from './output.js';
import { portLink } from '../common/port-link.js';
import { startStoppable, type Stoppable } from '../stop/start-thread.js';
import { onThreadExit } from './spawn.js';
import { threadHandle } from './threads.js';

function adopt(thread: Stoppable, onExit: (exit: Exit) => void): WorkerHandle {
  const { worker, stopper } = thread;
  let failure: Partial<Exit> | undefined;
  const link = new LateLink(error => {
    failure = { kind: 'load-failed', error };
    stopper.stop();
  });
  const greet = (message: unknown): void => {
    if (!isGreeting<MessagePort>(message)) return;
    worker.off('message', greet);
    if (message.stopState) stopper.follow(message.stopState);
    link.connect(portLink(message.rxthreads), message.version);
    message.rxthreads.unref();
  };
  worker.on('message', greet);
  onThreadExit(thread, exit => {
    const silent =
      link.connected || exit.error
        ? undefined
        : { error: new Error('The worker exited without calling expose()') };
    onExit({ ...exit, ...silent, ...failure });
  });
  return threadHandle(thread, link);
}

/** Workers that are Node threads which the user's own function starts, and each of which calls `expose`. */
export function factoryHost(factory: () => unknown, options: WorkerOptions): Host {
  return {
    shared: true,
    start: onExit =>
      handleOf(
        startStoppable(() => watchLocks(() => makeWorker<Worker>(factory, 'on'))),
        onExit,
        adopt,
      ),
    output: printer(options),
  };
}
