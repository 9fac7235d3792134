export { transfer } from '../values/marks.js';
export { registerClass } from '../values/register-class.js';
export { ref } from './ref.js';
export { taskContext } from './current.js';
export { expose, isWorker } from '../node/worker/expose.js';
export type { TaskContext } from '../task/context.js';
export type { Ref } from '../task/types.js';
