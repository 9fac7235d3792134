import { parentPort, workerData } from 'node:worker_threads';

const tasks = await import(workerData);

parentPort.on('message', ({ name, input }) => parentPort.postMessage(tasks[name](input)));
