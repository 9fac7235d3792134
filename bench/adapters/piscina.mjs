import { FixedQueue, Piscina } from 'piscina';
import { abortable } from './abortable.mjs';

// As its performance notes advise: threads that never idle out, and the faster queue. No timing histograms.
export const createPiscina = (threads, options) =>
  new Piscina({
    minThreads: threads,
    maxThreads: threads,
    taskQueue: new FixedQueue(),
    recordTiming: false,
    ...options,
  });

export function open({ threads, concurrentTasksPerWorker = 1 }) {
  const filename = new URL('../workers/piscina.mjs', import.meta.url).href;
  const pool = createPiscina(threads, { filename, name: 'increment', concurrentTasksPerWorker });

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
