import { fileURLToPath } from 'node:url';
import { cancellable } from './cancellable.mjs';

const WORKER = fileURLToPath(new URL('../workers/workerpool.mjs', import.meta.url));

export const load = () => import('workerpool');

export async function open({ module, threads }) {
  const { default: workerpool } = await load();
  const pool = workerpool.pool(WORKER, {
    workerType: 'thread',
    workerThreadOpts: { workerData: module.href },
    minWorkers: threads,
    maxWorkers: threads,
    // By default a cancelled busy loop is given a whole second to clean up, and 0 means the default.
    workerTerminateTimeout: 1,
  });

  return {
    task: name => input => pool.exec(name, [input]),
    cancellable: name =>
      cancellable(input => {
        const result = pool.exec(name, [input]);
        return { result, cancel: () => result.cancel() };
      }),
    count: (last, on) => pool.exec('countAsEvents', [last], { on }),
  };
}
