import { fileURLToPath } from 'node:url';
import workerpool from 'workerpool';

export const createWorkerpool = (worker, threads, options) =>
  workerpool.pool(fileURLToPath(new URL(`../workers/${worker}.mjs`, import.meta.url)), {
    workerType: 'thread',
    minWorkers: threads,
    maxWorkers: threads,
    // By default a cancelled busy loop is given a whole second to clean up, and 0 means the default.
    workerTerminateTimeout: 1,
    ...options,
  });

export function open({ threads, processes }) {
  const pool = createWorkerpool('workerpool', threads, processes && { workerType: 'process' });

  return {
    task: name => value => pool.exec(name, [value]),
    stream: (last, on) => pool.exec('count', [last], { on }),
    spin() {
      const running = pool.exec('spin', []);
      return () => running.cancel();
    },
    close: () => pool.terminate(true),
  };
}
