// CommonJS in every build, for `require.resolve`. Only the command loads this file, so no bundler meets it.
import type * as IORedis from 'ioredis';

/** The ioredis that BullMQ uses. BullMQ 5 brings its own, which the project may not be able to see. */
export function loadIoredis(): typeof IORedis {
  const path = require.resolve('ioredis', { paths: [require.resolve('bullmq')] });
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
  return require(path) as typeof IORedis;
}
