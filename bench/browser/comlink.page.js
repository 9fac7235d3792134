import { proxy, wrap } from 'comlink';
import { inTurn, offer } from './measure.js';

offer(threads => {
  const next = inTurn(threads, () => {
    const { increment, count } = wrap(new Worker('worker.js'));
    return { increment, count };
  });
  return {
    increment: n => next().increment(n),
    count: (last, onValue) => next().count(last, proxy(onValue)),
  };
});
