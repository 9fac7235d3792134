import { wrap } from 'comlink';
import { offer } from './measure.js';

offer(() => {
  const { increment, echo } = wrap(new Worker('worker.js'));
  return { increment, echo };
});
