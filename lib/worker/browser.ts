export { transfer } from '../values/marks.js';
export { registerClass } from '../values/register-class.js';
export { ref } from './ref.js';
export { taskContext } from './current.js';
export { expose, isWorker } from '../web/worker/expose.js';
