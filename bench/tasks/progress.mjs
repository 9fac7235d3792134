// Each reports the numbers from 1 to `last`, in the way that one of the libraries offers.
import { parentPort } from 'node:worker_threads';

export function countAsProgress(last) {
  for (let n = 1; n <= last; n++) this.progress(n);
}

export function countToParent(last) {
  for (let n = 1; n <= last; n++) parentPort.postMessage(n);
}

export function countToPort({ last, port }) {
  for (let n = 1; n <= last; n++) port.postMessage(n);
  port.close();
}
