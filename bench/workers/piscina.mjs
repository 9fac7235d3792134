import { parentPort } from 'node:worker_threads';

export * from './tasks.mjs';

export function count(last) {
  for (let n = 1; n <= last; n++) parentPort.postMessage(n);
}
