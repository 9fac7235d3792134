import { parentPort } from 'node:worker_threads';
import * as tasks from './tasks.mjs';

// A result travels in an array, and progress as a bare number.
parentPort.on('message', ([name, value]) => {
  if (name === 'bounce') {
    parentPort.postMessage([value], [value]);
  } else if (name === 'count') {
    for (let n = 1; n <= value; n++) parentPort.postMessage(n);
    parentPort.postMessage([]);
  } else {
    parentPort.postMessage([tasks[name](value)]);
  }
});
