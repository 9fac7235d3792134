import { FixedQueue, Piscina } from 'piscina';
import { abortable } from './abortable.mjs';

export function open({ threads, concurrentTasksPerWorker = 1 }) {
  // As its performance notes advise: threads that never idle out, and the faster queue. No timing histograms.
  const pool = new Piscina({
    filename: new URL('../workers/piscina.mjs', import.meta.url).href,
    name: 'increment',
    minThreads: threads,
    maxThreads: threads,
    concurrentTasksPerWorker,
    taskQueue: new FixedQueue(),
    recordTiming: false,
  });

  return {
    task(name) {
      const options = { name };
      return value => pool.run(value, options);
    },
    stream(last, onProgress) {
      pool.removeAllListeners('message').on('message', onProgress);
      return pool.run(last, { name: 'count' });
    },
    spin: () => abortable(signal => pool.run(undefined, { name: 'spin', signal })),
    close: () => pool.destroy(),
  };
}
