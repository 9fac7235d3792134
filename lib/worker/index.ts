export { transfer } from '../values/marks.js';
export { expose, isWorker } from '../node/worker/expose.js';
export type { TaskContext } from '../task/context.js';
