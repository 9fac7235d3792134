import { proxy, wrap } from 'comlink';
import { inTurn, offer } from './measure.js';

offer(threads => {
  const next = inTurn(threads, () => {
    const { increment, echo, count } = wrap(new Worker('worker.js'));
    return { increment, echo, count };
  });
  return {
    increment: n => next().increment(n),
    echo: value => next().echo(value),
    count: (last, onValue) => next().count(last, proxy(onValue)),
  };
});
