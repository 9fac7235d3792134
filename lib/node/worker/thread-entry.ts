// Where a pool's thread starts.
import { parentPort, type MessagePort } from 'node:worker_threads';
import { watchForThreadsJs } from '../threads-js/worker.js';
import { serve } from '../../worker/server.js';
import { hasPreloads, type Boot } from '../common/boot.js';
import { changeEnvironment, type EnvironmentChanges } from '../common/environment.js';
import { becomeStoppable } from '../common/life.js';
import { useNode } from '../common/platform.js';
import { portLink } from '../common/port-link.js';
import { reportLoadedFiles } from '../common/watch-mode.js';
import { guardThisThread } from '../stop/this-thread.js';
import { nodeSupport } from './worker-host.js';

interface Start {
  port: MessagePort;
  boot: Boot;
  changes: EnvironmentChanges;
}

useNode();
guardThisThread(hasPreloads());
// The only message to `parentPort`, and it comes before the user's code can listen there.
parentPort!.once('message', ({ port, boot, changes }: Start) => {
  changeEnvironment(changes);
  becomeStoppable();
  reportLoadedFiles(parentPort!.postMessage.bind(parentPort));
  const host = nodeSupport(boot, exposure => watchForThreadsJs(parentPort!, exposure));
  // A module that awaits something which can never happen then ends the thread, as it would end a program.
  const load = (): ReturnType<typeof host.load> => {
    port.unref();
    return host.load().finally(() => port.ref());
  };
  serve(portLink(port), { ...host, load });
});
