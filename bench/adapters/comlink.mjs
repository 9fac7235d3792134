import { Worker } from 'node:worker_threads';
import { wrap } from 'comlink';
import nodeEndpoint from 'comlink/dist/esm/node-adapter.mjs';

export function open({ module }) {
  const worker = new Worker(new URL('../workers/comlink.mjs', import.meta.url), { workerData: module.href });
  const remote = wrap(nodeEndpoint(worker));
  return { task: name => remote[name] };
}
