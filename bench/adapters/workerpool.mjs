import { fileURLToPath } from 'node:url';
import workerpool from 'workerpool';

export function open({ threads, processes }) {
  const pool = workerpool.pool(fileURLToPath(new URL('../workers/workerpool.mjs', import.meta.url)), {
    workerType: processes ? 'process' : 'thread',
    minWorkers: threads,
    maxWorkers: threads,
    // By default a cancelled busy loop is given a whole second to clean up, and 0 means the default.
    workerTerminateTimeout: 1,
  });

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
