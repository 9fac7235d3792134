import { Observable } from 'rxjs';
import * as plainWorker from './plain-worker.mjs';

/** One `Worker` that finishes every task that it starts, and then takes only the newest input. */
export function open(options) {
  const worker = plainWorker.open(options);
  let newest;
  let busy = false;

  async function drain() {
    busy = true;
    while (newest) {
      const { name, input, subscriber } = newest;
      newest = undefined;
      subscriber.next(await worker.task(name)(input));
      subscriber.complete();
    }
    busy = false;
  }

  return {
    cancellable: name => input =>
      new Observable(subscriber => {
        newest = { name, input, subscriber };
        if (!busy) drain();
      }),
  };
}
