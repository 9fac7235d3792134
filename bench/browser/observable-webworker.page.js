import { fromWorker } from 'observable-webworker';
import { Subject } from 'rxjs';
import { offer } from './measure.js';

// One long stream, whose outputs come in the order of its inputs: its fastest use.
offer(() => {
  const input$ = new Subject();
  const waiting = [];
  fromWorker(() => new Worker('worker.js'), input$).subscribe(value => waiting.shift()(value));
  const call = input =>
    new Promise(resolve => {
      waiting.push(resolve);
      input$.next(input);
    });
  return { increment: call, echo: call };
});
