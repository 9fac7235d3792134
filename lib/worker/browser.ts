export { transfer } from '../values/marks.js';
export { expose, isWorker } from '../runtime/web/expose.js';
