import { createRequire } from 'node:module';
import * as tasks from './tasks.mjs';

// Importing CommonJS would add a scan of its exports to the thread's start-up.
const require = createRequire(import.meta.url);

function count(last) {
  // Loaded here so that only the workload that streams pays for it.
  const { Observable } = require('threads/observable');
  return new Observable(observer => {
    for (let n = 1; n <= last; n++) observer.next(n);
    observer.complete();
  });
}

require('threads/worker').expose({ ...tasks, count });
