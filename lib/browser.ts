export { transfer } from './values/marks.js';
export { registerClass } from './values/register-class.js';
export { callback } from './live/callback.js';
export { latestMap } from './operators/latest-map.js';
export { parallelFrom } from './operators/parallel-from.js';
export { parallelMap } from './operators/parallel-map.js';
export { createPool, fromWorker } from './web/start/main.js';
export { spawn } from './web/start/spawn.js';
export { TaskError } from './task/task-error.js';
