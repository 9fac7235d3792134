import { join } from 'node:path';

/**
 * The file that Node loads for `rxthreads/bullmq`. Nothing reads this: it is for Nuxt's tracer, which follows the `module`
 * condition of our exports, and would otherwise leave the file out. `own-files.ts` names the other entries, but there
 * this one would bring BullMQ into every deployment.
 */
export const tracedFiles = (): object => ({ bullmq: join(__dirname, '../../dist/bullmq/index.js') });
