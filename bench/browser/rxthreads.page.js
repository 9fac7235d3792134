import { createPool } from '../../dist-esm/browser.js';
import { offer } from './measure.js';

offer(maxThreads => {
  const { tasks } = createPool(() => new Worker('worker.js'), { maxThreads });
  return {
    increment: n => tasks.increment(n).result(),
    echo: value => tasks.echo(value).result(),
    count: (last, onValue) => tasks.count(last).forEach(n => n !== undefined && onValue(n)),
  };
});
