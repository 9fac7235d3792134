import { bareWorkers } from './bare.mjs';

/** One worker, which is given only the newest input. */
export const open = options => bareWorkers(options, queue => queue.splice(0).at(-1));
