import { runWorker } from 'observable-webworker';
import { mergeMap, of, range } from 'rxjs';

runWorker(
  class {
    work(input$) {
      return input$.pipe(
        mergeMap(input => (typeof input === 'number' ? of(input + 1) : range(1, input.last))),
      );
    }
  },
);
