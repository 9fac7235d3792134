import { Worker } from 'bullmq';
import * as tasks from '../tasks/small.mjs';

const [url, concurrency] = process.argv.slice(2);
const worker = new Worker('bench', async ({ name, data }) => tasks[name](data.value), {
  connection: { url },
  concurrency: +concurrency,
});
await worker.waitUntilReady();
console.log('Serving');
