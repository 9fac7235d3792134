import workerpool from 'workerpool/dist/workerpool.js';
import { offer } from './measure.js';

offer(() => {
  const pool = workerpool.pool('worker.js', { minWorkers: 1, maxWorkers: 1 });
  return { increment: n => pool.exec('increment', [n]), echo: value => pool.exec('echo', [value]) };
});
