import workerpool from 'workerpool/dist/workerpool.js';
import { offer } from './measure.js';

offer(threads => {
  const pool = workerpool.pool('worker.js', { minWorkers: threads, maxWorkers: threads });
  return {
    increment: n => pool.exec('increment', [n]),
    echo: value => pool.exec('echo', [value]),
    count: (last, on) => pool.exec('count', [last], { on }),
  };
});
