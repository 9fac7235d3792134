import { runWorker } from 'observable-webworker';
import { map } from 'rxjs';

const answer = input => (typeof input === 'number' ? input + 1 : input);

runWorker(
  class {
    work(input$) {
      return input$.pipe(map(answer));
    }
  },
);
