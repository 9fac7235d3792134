import { createRequire } from 'node:module';
import * as tasks from './tasks.mjs';

// Importing CommonJS would add a scan of its exports to the thread's start-up.
const workerpool = createRequire(import.meta.url)('workerpool');

function count(last) {
  for (let n = 1; n <= last; n++) workerpool.workerEmit(n);
}

workerpool.worker({ ...tasks, count });
