import { parentPort, workerData } from 'node:worker_threads';

const { run } = await import(workerData);

parentPort.on('message', input => parentPort.postMessage(run(input)));
