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

// Some package managers only warn of a version outside the peer range.
const { version } = require('bullmq/package.json') as { version: string };
const [major, minor, patch] = version.split('.').map(part => parseInt(part));
if (major < 5 || major > 6)
  throw new Error(`rxthreads/bullmq needs BullMQ 5 or 6, and this project has ${version}.`);

/** Throws for a connection that this BullMQ can't use, or would ignore to dial its default address. */
export function checkSupport(connection: object): void {
  const isNodeRedis = 'isOpen' in connection && !('defineCommand' in connection);
  if (isNodeRedis && major < 6) {
    throw new TypeError(
      `A node-redis client as connection needs BullMQ 6, and this project has ${version}. Upgrade it, or use ioredis.`,
    );
  }
  const readsUrl = major > 5 || minor > 13 || (minor === 13 && patch > 0);
  if (!readsUrl && (connection as { url?: string }).url) {
    throw new TypeError(
      `connection.url needs BullMQ 5.13.1 or later, and this project has ${version}. Upgrade it, or give { host, port }.`,
    );
  }
}
