import { runWorker } from 'observable-webworker';
import { mergeMap, of, range } from 'rxjs';

function answer(input) {
  if (typeof input === 'number') return of(input + 1);
  return input.last === undefined ? of(input) : range(1, input.last);
}

runWorker(
  class {
    work(input$) {
      return input$.pipe(mergeMap(answer));
    }
  },
);
