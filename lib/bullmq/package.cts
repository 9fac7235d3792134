// CommonJS in every build, as only `require` can be caught.
import type * as BullMQ from 'bullmq';

function load(): typeof BullMQ {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
    return require('bullmq') as typeof BullMQ;
  } catch (cause) {
    if ((cause as { code?: string }).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error(
      'rxthreads/bullmq needs BullMQ and a Redis client. Install them: npm install bullmq ioredis',
      { cause },
    );
  }
}

export const bullmq = load();
