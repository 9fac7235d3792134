require('node:worker_threads').parentPort.on('message', console.log);
