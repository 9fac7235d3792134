import { parentPort } from 'node:worker_threads';
import { expose } from 'comlink';
import nodeEndpoint from 'comlink/dist/esm/node-adapter.mjs';
import { ask } from './live/ask.mjs';
import { increment } from './tasks.mjs';

expose({ ask, increment }, nodeEndpoint(parentPort));
