import { fromWorker } from 'observable-webworker';
import { Subject } from 'rxjs';
import { inTurn, offer } from './measure.js';

// One long stream for each worker, whose outputs come in the order of its inputs: its fastest use.
function connect() {
  const input$ = new Subject();
  const takers = [];
  fromWorker(() => new Worker('worker.js'), input$).subscribe(value => takers[0](value) && takers.shift());
  return (input, take) =>
    new Promise(resolve => {
      takers.push(value => take(value) && (resolve(value), true));
      input$.next(input);
    });
}

offer(threads => {
  const next = inTurn(threads, connect);
  return {
    increment: n => next()(n, () => true),
    echo: value => next()(value, () => true),
    count: (last, onValue) => next()({ last }, n => (onValue(n), n === last)),
  };
});
