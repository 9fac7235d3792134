const { parentPort, workerData } = require('node:worker_threads');

const factorial = n => (n === 0n ? 1n : n * factorial(n - 1n));
parentPort.postMessage(factorial(workerData));
