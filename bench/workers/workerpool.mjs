import { createRequire } from 'node:module';
import { workerData } from 'node:worker_threads';

// Importing CommonJS would add a scan of its exports to the thread's start-up.
const workerpool = createRequire(import.meta.url)('workerpool');

function countAsEvents(last) {
  for (let n = 1; n <= last; n++) workerpool.workerEmit(n);
}

workerpool.worker({ ...(await import(workerData)), countAsEvents });
