import { bareWorkers } from './bare.mjs';

const SKIPPED = Object.assign(new Error('The task waited too long.'), { code: 'ERR_TASK_EXPIRED' });

/** First in and first out, but a task that has waited `maxWait` is skipped. */
export const open = options =>
  bareWorkers(options, queue => {
    const fresh = queue.findIndex(({ since }) => performance.now() - since < options.maxWait);
    for (const { subscriber } of queue.splice(0, fresh === -1 ? queue.length : fresh)) {
      queueMicrotask(() => subscriber.error(SKIPPED));
    }
    return queue.shift();
  });
