export { transfer } from '../values/marks.js';
export { expose, isWorker } from '../web/worker/expose.js';
