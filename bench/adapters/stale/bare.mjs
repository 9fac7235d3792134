import { Worker } from 'node:worker_threads';
import { Observable } from 'rxjs';

/** Workers that are never stopped. `take(queue)` removes the task that a free one gets, and any to skip. */
export function bareWorkers({ job, threads }, take) {
  const file = new URL('../../workers/bare-job.mjs', import.meta.url);
  const free = Array.from({ length: threads }, () => new Worker(file, { workerData: job.href }));
  const queue = [];

  function dispatch() {
    const task = free.length > 0 && take(queue);
    if (!task) return;
    const worker = free.pop();
    worker.postMessage(task.input);
    worker.once('message', result => {
      free.push(worker);
      dispatch();
      task.subscriber.next(result);
      task.subscriber.complete();
    });
  }

  return input =>
    new Observable(subscriber => {
      queue.push({ input, subscriber, since: performance.now() });
      dispatch();
    });
}
