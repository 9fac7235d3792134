import { parentPort } from 'node:worker_threads';

parentPort.on('message', ([input, output]) => input.pipeTo(output));
