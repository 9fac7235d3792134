import { switchMap } from 'rxjs';
import { createPool } from '../../../dist-esm/browser.js';
import { offer } from './measure.js';

offer(maxThreads => {
  const { tasks } = createPool(() => new Worker('worker.js'), { maxThreads });
  return switchMap(text => tasks.render(text));
});
