export { transfer } from '../channel/values/marks.js';
export { expose, isWorker } from '../runtime/web/expose.js';
