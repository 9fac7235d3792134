import { fileURLToPath } from 'node:url';
import { Queue, QueueEvents } from 'bullmq';
import { startProgram } from '../harness/cluster.mjs';

/** Jobs are added in bulk and their results taken from one listener, which beats `waitUntilFinished`. */
export async function open({ threads, url }) {
  await startProgram(
    process.execPath,
    [fileURLToPath(new URL('../workers/bullmq.mjs', import.meta.url)), url, threads],
    'Serving',
  );
  const options = { connection: { url } };
  const [queue, events] = [
    new Queue('bench', options),
    new QueueEvents('bench', { ...options, lastEventId: '0' }),
  ];
  const waiting = new Map();
  events.on('completed', ({ jobId, returnvalue }) => {
    waiting.get(jobId)(returnvalue);
    waiting.delete(jobId);
  });

  const batch = [];
  let count = 0;
  return {
    task: name => value =>
      new Promise(resolve => {
        const jobId = `job-${count++}`;
        waiting.set(jobId, resolve);
        if (batch.push({ name, data: { value }, opts: { jobId, removeOnComplete: true } }) === 1)
          setImmediate(() => queue.addBulk(batch.splice(0)));
      }),
  };
}
