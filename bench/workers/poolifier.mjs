import { parentPort } from 'node:worker_threads';
import { ThreadWorker } from 'poolifier';
import * as tasks from './tasks.mjs';

function count(last) {
  for (let n = 1; n <= last; n++) parentPort.postMessage(n);
}

export default new ThreadWorker({ ...tasks, count });
