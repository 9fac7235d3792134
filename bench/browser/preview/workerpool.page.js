import { switchMap } from 'rxjs';
import workerpool from 'workerpool/dist/workerpool.js';
import { cancellable } from '../../adapters/stale/cancellable.mjs';
import { offer } from './measure.js';

offer(threads => {
  const options = { minWorkers: threads, maxWorkers: threads, workerTerminateTimeout: 1 };
  const pool = workerpool.pool('worker.js', options);
  return switchMap(
    cancellable(text => {
      const result = pool.exec('render', [text]);
      return { result, cancel: () => result.cancel() };
    }),
  );
});
