import { createRequire } from 'node:module';
import { workerData } from 'node:worker_threads';

const { run } = await import(workerData);

createRequire(import.meta.url)('workerpool').worker({ run });
