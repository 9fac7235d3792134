import type { ConnectionOptions, IRedisClient } from 'bullmq';
import { unescape } from 'node:querystring';
import { isObject } from '../values/kinds.js';
import { describe } from '../values/thrown.js';
import { is, string, validate, type Rule } from '../task/validate.js';

export interface QueueOptions {
  /** The name of the BullMQ queue. */
  queue: string;
  /** What BullMQ takes: options such as `{ url }` or `{ host, port }`, or a client, which is left open. */
  connection: ConnectionOptions;
}

/** @internal */
export function checkQueueOptions<T extends QueueOptions>(given: T, more: Record<string, Rule> = {}): T {
  // The value is not shown, as a URL may hold a password.
  const connection: Rule = value => {
    if (!isObject(value))
      throw new TypeError('connection must be an object, such as { url } or { host, port }.');
  };
  const queue = is('a name with no colon', value => typeof value === 'string' && /^[^:]+$/.test(value));
  const options = validate(given, { queue: string, connection, ...more });
  queue(options.queue, 'queue');
  connection(options.connection, 'connection');
  const { url } = options.connection as { url?: string };
  if (url?.includes('//') && !URL.canParse(url)) throw new TypeError('connection.url is not a valid URL.');
  return options;
}

/** @internal */
export const isClient = (connection: ConnectionOptions): connection is IRedisClient =>
  typeof (connection as IRedisClient).duplicate === 'function';

/**
 * What went wrong, as text with no password. The error itself is never passed on: a Redis client attaches the
 * command that failed, and that may be the one that signs in.
 * @internal
 */
export function explain(error: unknown, connection: ConnectionOptions): string {
  const { password, url } = (isClient(connection) ? connection.options : connection) as {
    password?: string;
    url?: string;
  };
  const inUrl = url && URL.canParse(url) ? new URL(url).password : '';
  const secrets = [password, inUrl, unescape(inUrl)].filter(Boolean) as string[];
  // An error for several addresses has a code and no message.
  const text = describe(error) || String((error as { code?: string }).code);
  return secrets.reduce((safe, secret) => safe.replaceAll(secret, '***'), text);
}
