// The counter comes with the thread's environment, so that the tasks' own arguments are ordinary ones.
import { getEnvironmentData } from 'node:worker_threads';

const arrivals = getEnvironmentData('arrivals');

/** Answers once a second task is here too, which proves that two threads are running. */
export function meet(n) {
  Atomics.add(arrivals, 0, 1);
  Atomics.notify(arrivals, 0);
  if (Atomics.wait(arrivals, 0, 1, 10_000) === 'timed-out') throw new Error('No second thread came.');
  return n + 1;
}

export function arriveAndSpin() {
  Atomics.add(arrivals, 0, 1);
  for (;;);
}
