import { tasksIn } from '../../worker/tasks.js';
import { currentExposure } from './exposure.js';

const exposure = currentExposure();
if (exposure) exposure.expected = true;

/**
 * Whether this code runs in a pool's worker: for a file that is its own pool's source.
 *
 * @example
 * export const square = (n: number) => n * n;
 * if (!isWorker) console.log(await createPool(import.meta.url).run('square', 4).result());
 */
export const isWorker: boolean = exposure !== undefined;

/**
 * Offers tasks to the pool that started this worker. A single function is the task `default`.
 *
 * @example
 * expose({ add: (a: number, b: number) => a + b });
 */
export function expose(tasks: object): void {
  if (!exposure) throw new Error('expose() works only in a worker. Call it if (isWorker).');
  exposure.expose({ tasks: tasksIn(tasks) });
}
