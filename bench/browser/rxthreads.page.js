import { createPool } from 'rxthreads';
import { offer } from './measure.js';

offer(() => {
  const { tasks } = createPool(() => new Worker('worker.js'), { maxThreads: 1 });
  return { increment: n => tasks.increment(n).result(), echo: value => tasks.echo(value).result() };
});
