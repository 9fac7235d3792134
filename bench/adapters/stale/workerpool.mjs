import { createWorkerpool } from '../workerpool.mjs';
import { cancellable } from './cancellable.mjs';

export function open({ job, threads }) {
  const pool = createWorkerpool('workerpool-job', threads, { workerThreadOpts: { workerData: job.href } });
  return cancellable(input => {
    const result = pool.exec('run', [input]);
    return { result, cancel: () => result.cancel() };
  });
}
