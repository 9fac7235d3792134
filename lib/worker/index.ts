export { transfer } from '../values/marks.js';
export { expose, isWorker } from '../runtime/node/expose.js';
export type { TaskContext } from './context.js';
