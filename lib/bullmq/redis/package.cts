// CommonJS in every build, as only `require` can be caught.
/* eslint-disable @typescript-eslint/no-require-imports -- see above */
import type * as BullMQ from 'bullmq';

function load(): typeof BullMQ {
  try {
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

// The peer range takes any version, so that a project with an older one can install the rest of this package.
const { version } = require('bullmq/package.json') as { version: string };
if (parseInt(version) < 5)
  throw new Error(`rxthreads/bullmq needs BullMQ 5 or 6, and this project has ${version}.`);
