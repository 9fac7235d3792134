import { createPool, latestMap } from '../../../dist-esm/browser.js';
import { offer } from './measure.js';

offer(maxThreads => {
  const { tasks } = createPool(() => new Worker('worker.js'), { maxThreads, grace: 'auto' });
  return latestMap(text => tasks.render(text));
});
