import { parentPort } from 'node:worker_threads';
import { expose, proxy, wrap } from 'comlink';
import nodeEndpoint from 'comlink/dist/esm/node-adapter.mjs';
import { keepCalling } from './live/call.mjs';
import { increment } from './tasks.mjs';

expose(
  {
    open: () => proxy({ increment }),
    serve: port => expose({ increment }, nodeEndpoint(port)),
    callActor: (port, ms) => keepCalling(wrap(nodeEndpoint(port)).increment, ms),
  },
  nodeEndpoint(parentPort),
);
