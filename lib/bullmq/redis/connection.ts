import type { ConnectionOptions, IRedisClient } from 'bullmq';
import { unescape } from 'node:querystring';
import { platform } from '../../platform/platform.js';
import { is, string, validate, type Rule } from '../../task/validate.js';
import { isObject } from '../../values/kinds.js';
import { describe } from '../../values/thrown.js';
import { checkSettings, isClient, settingsOf, splitQuery } from './settings.js';

/**
 * Where a queue is. `connect` and `serve` must agree on it.
 *
 * @example
 * const options: QueueOptions = { queue: 'search', connection: { url: process.env.REDIS_URL } };
 */
export interface QueueOptions {
  /** The name of the BullMQ queue. */
  queue: string;
  /** What BullMQ takes: options such as `{ url }` or `{ host, port }`, or a client, which is left open. */
  connection: ConnectionOptions;
  /** What BullMQ puts before the queue's keys. Default `bull`. */
  prefix?: string | undefined;
}

/** @internal */
export function checkQueueOptions<T extends QueueOptions>(given: T, more: Record<string, Rule> = {}): T {
  // The value is not shown, as a URL may hold a password.
  const connection: Rule = value => {
    if (!isObject(value))
      throw new TypeError('connection must be an object, such as { url } or { host, port }.');
  };
  const queue = is('a name with no colon', value => typeof value === 'string' && /^[^:]+$/.test(value));
  const options = validate(given, { queue: string, prefix: string, connection, ...more });
  queue(options.queue, 'queue');
  connection(options.connection, 'connection');
  checkSettings(options.connection);
  if ((options.connection as IRedisClient).isCluster && !/{.+}/.test(`${options.prefix}:${options.queue}`))
    throw new TypeError(
      `In a Cluster the queue's keys must share a slot. Put its name in braces: {${options.queue}}`,
    );
  return options;
}

/** @internal */
export const RETRY_MS = 250;

/**
 * How long a connection may owe an answer. A client gives a server 10 s, so that leaves time to reconnect.
 * @internal
 */
export const SILENCE_MS = 4000;

/** A command must outlast a break in the link, and a blocking read, and have its answer in the usual form. */
const STEADY = {
  retryStrategy: () => RETRY_MS,
  maxRetriesPerRequest: null,
  enableOfflineQueue: undefined,
  autoResendUnfulfilledCommands: undefined,
  commandTimeout: undefined,
  // Its timer would keep an idle client's process alive, and cut off a long upload. `Sockets` has the deadline.
  socketTimeout: undefined,
  replyMapping: undefined,
  stringNumbers: false,
  monitor: false,
  // BullMQ gives up on a lazy client whose first attempt fails.
  lazyConnect: undefined,
  // Without the check, ioredis 5 sends commands before it knows whether it has the database that it asked for.
  enableReadyCheck: true,
  // After a planned failover the old master works on for some seconds, and whoever stays there is not heard.
  failoverDetector: true,
};

/** ioredis prefers an option in a URL's query to one beside it, so the overridden ones are taken out. */
function withoutOptions(url: string, overridden: object): string {
  const [address, query] = splitQuery(url);
  for (const name of Object.keys(overridden)) query.delete(name);
  return query.size > 0 ? `${address}?${query.toString()}` : address;
}

/** ioredis reconnects, and sends the command again. */
const RESEND = 2;
/** When each connection, known by its options, last began to reconnect for that. */
const leftAt = new WeakMap<object, number>();

interface IoredisClient {
  isCluster?: boolean;
  options?: { db?: number; redisOptions?: object };
  /** Has the database that `select()` last chose, which a duplicate would forget. */
  condition?: { select: number } | null;
}

/**
 * What to give BullMQ in place of the user's connection, and a way to close it if BullMQ won't.
 * @param report hears that Redis has become a replica
 * @internal
 */
export function ownConnection(
  given: ConnectionOptions,
  report: (error: Error) => void,
): { connection: ConnectionOptions; close(): void } {
  const { reconnectOnError, sentinelCommandTimeout = SILENCE_MS } = settingsOf(given);
  // A Cluster follows its own failovers. Elsewhere the same address, looked up afresh, leads to the new master.
  const following = {
    ...STEADY,
    sentinelCommandTimeout,
    reconnectOnError(this: object, error: Error) {
      if (!/\bREADONLY\b/.test(error.message)) return reconnectOnError?.(error) ?? false;
      // ioredis would add a listener and a timer for each command of a batch. The others fail, and are tried again.
      if (platform.now() - (leftAt.get(this) ?? -Infinity) < RETRY_MS) return false;
      leftAt.set(this, platform.now());
      report(error);
      return RESEND;
    },
  };
  if (!isClient(given)) {
    const { url } = settingsOf(given);
    const address = url ? { url: withoutOptions(url, following) } : {};
    return { connection: { ...given, ...address, ...following }, close() {} };
  }
  const { isCluster, options, condition } = given as IoredisClient;
  const duplicate = given.duplicate.bind(given) as (...args: unknown[]) => IRedisClient;
  const isIoredis = 'call' in given && 'defineCommand' in given;
  const connection = !isIoredis
    ? duplicate()
    : isCluster
      ? duplicate(undefined, {
          enableOfflineQueue: true,
          lazyConnect: false,
          scaleReads: 'master',
          replyMapping: undefined,
          redisOptions: { ...options?.redisOptions, ...STEADY },
        })
      : duplicate({ ...following, db: condition?.select ?? options?.db });
  // BullMQ reports its errors, but stops listening before it has closed.
  connection.on('error', () => {});
  const close = (): void => {
    // node-redis throws if it is not open.
    if ((connection as { isOpen?: boolean }).isOpen !== false) connection.disconnect();
  };
  return { connection, close };
}

const NO_SUCH_DATABASE = /^ERR (DB index is out of range|invalid DB index|SELECT is not allowed)/;

const isAnswerToSelect = (error: unknown): boolean =>
  (error as { command?: { name?: string } } | undefined)?.command?.name === 'select';

/**
 * ioredis goes on with database 0 when Redis refuses its `SELECT`. This makes it dial again, with nothing sent.
 * @internal
 */
export function keepToDatabase(client: IRedisClient | undefined): void {
  client?.on('error', (error: unknown) => {
    if (isAnswerToSelect(error)) client.disconnect(true);
  });
}

/**
 * Whether Redis lacks the connection's database, or keeps this user out of it.
 * @internal
 */
export function isDatabaseRefused(error: unknown): boolean {
  const text = describe(error);
  const isDenied = isAnswerToSelect(error) && /^(NOPERM|ERR unknown command|ERR value)/.test(text);
  return isDenied || NO_SUCH_DATABASE.test(text);
}

const ADVICE: [RegExp, string][] = [
  [NO_SUCH_DATABASE, 'This Redis has no such database: change db, or the number at the end of the URL'],
  [/^OOM/, 'Redis is full: raise its maxmemory'],
  [/^NOPERM/, 'Grant it to this user: the manual lists the commands that are needed'],
  [/^MOVED/, 'This Redis is a Cluster, so the connection must be a Cluster client'],
];

/**
 * What went wrong, as text with no password. The error itself is never passed on: a Redis client attaches the
 * command that failed, and that may be the one that signs in.
 * @internal
 */
export function explain(error: unknown, connection: ConnectionOptions): string {
  const { password, url } = settingsOf(connection);
  const inUrl = url && URL.canParse(url) ? new URL(url).password : '';
  const secrets = [password, inUrl, unescape(inUrl)].filter(Boolean) as string[];
  // An error for several addresses has a code and no message.
  const text = describe(error) || String((error as { code?: string }).code);
  const advice = ADVICE.find(([pattern]) => pattern.test(text))?.[1];
  return secrets.reduce(
    (safe, secret) => safe.replaceAll(secret, '***'),
    advice ? `${text}. ${advice}` : text,
  );
}

/** Node's codes for a certificate that it does not accept, for TLS to a port that has none, and for an impossible port. */
const WRONG_SETTING = /CERT|^UNABLE_TO_VERIFY|^ERR_SSL_WRONG_VERSION_NUMBER$|^ERR_SOCKET_BAD_PORT$/;

/**
 * Whether the connection's settings have been refused, so that waiting would not help.
 * @internal
 */
export const isRefusal = (error: unknown): boolean =>
  /^(WRONGPASS|NOAUTH|NOPERM|MOVED|CROSSSLOT)\b/.test(describe(error)) ||
  WRONG_SETTING.test((error as { code?: string } | undefined)?.code ?? '') ||
  isDatabaseRefused(error);

/**
 * Whether Redis has refused a command for lack of memory.
 * @internal
 */
export const isFull = (error: unknown): boolean => /\bOOM\b/.test(describe(error));
