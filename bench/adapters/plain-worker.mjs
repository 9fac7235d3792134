import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { cancellable } from './cancellable.mjs';

/** One `Worker` that takes one task at a time, and is replaced to cancel it. */
export function open({ module }) {
  const start = () =>
    new Worker(new URL('../workers/plain.mjs', import.meta.url), { workerData: module.href });
  let worker = start();

  async function run(name, input) {
    worker.postMessage({ name, input });
    const [result] = await once(worker, 'message');
    return result;
  }

  function replace() {
    worker.terminate();
    worker = start();
  }

  return {
    task: name => input => run(name, input),
    cancellable: name => cancellable(input => ({ result: run(name, input), cancel: replace })),
    close: () => worker.terminate(),
  };
}
