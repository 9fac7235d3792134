// Where a pool's thread starts.
import { parentPort, type MessagePort } from 'node:worker_threads';
import { watchForThreadsJs } from '../../threads-js/worker.js';
import { serve } from '../../worker/server.js';
import type { Boot } from './boot.js';
import { useNode } from './platform.js';
import { portLink } from './port-link.js';
import { nodeHost } from './worker-host.js';

useNode();
// The only use of `parentPort`, and it comes before the user's code can listen there.
parentPort!.once('message', ({ port, boot }: { port: MessagePort; boot: Boot }) =>
  serve(
    portLink(port),
    nodeHost(boot, exposure => watchForThreadsJs(parentPort!, exposure)),
  ),
);
