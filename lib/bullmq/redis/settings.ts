// Reads a connection's settings, and refuses those that would lead to another Redis or database than was meant.
import type { ConnectionOptions, IRedisClient } from 'bullmq';

interface Settings {
  password?: string;
  url?: string;
  db?: number | string;
  role?: string;
  keyPrefix?: string;
  sentinelCommandTimeout?: number;
  reconnectOnError?: ((error: Error) => boolean | 1 | 2) | null;
}

export const isClient = (connection: ConnectionOptions): connection is IRedisClient =>
  typeof (connection as IRedisClient).duplicate === 'function';

export function settingsOf(connection: ConnectionOptions): Settings {
  const settings = (isClient(connection) ? connection.options : connection) as
    { redisOptions?: object; url?: string } | undefined;
  return { ...settings, ...settings?.redisOptions };
}

/** Splits off the query. ioredis also takes one after a bare port or the path of a socket, which are no URLs. */
export function splitQuery(url: string): [address: string, query: URLSearchParams] {
  const [address, ...rest] = url.split('?');
  return [address, new URLSearchParams(rest.join('?'))];
}

/** Each database that the settings name, as it was written. */
export function databasesIn({ url, db }: Settings): string[] {
  const [address, query] = splitQuery(url ?? '');
  const inPath = /^rediss?:\/\//.test(address) ? new URL(address).pathname.slice(1) : '';
  return [inPath, ...query.getAll('db'), String(db ?? '')].filter(database => database !== '');
}

/** No message shows the URL, as it may hold a password. */
function checkUrl(url: unknown): void {
  if (typeof url !== 'string') throw new TypeError('connection.url must be a string.');
  if (url.includes('//') && !URL.canParse(url)) throw new TypeError('connection.url is not a valid URL.');
  if (url.includes('://') && !/^(rediss?|unix):/.test(url))
    throw new TypeError('connection.url must begin with redis:// or rediss://.');
}

/** ioredis takes what is no number for database 0, and of two databases it picks one. */
function checkDatabase(settings: Settings, isCluster: boolean): void {
  const databases = databasesIn(settings);
  if (!databases.every(database => /^\d+$/.test(database)))
    throw new TypeError('connection.db, or the database in connection.url, must be a whole number from 0.');
  const [first, second] = new Set(databases.map(Number));
  if (second !== undefined)
    throw new TypeError(`connection names two databases, ${first} and ${second}. Give one, in url or as db.`);
  if (isCluster && first > 0)
    throw new TypeError(`A Cluster has only database 0, and the connection's db is ${first}.`);
}

/** Options of node-redis that ioredis would ignore, each with what ioredis has in its place. */
const FOREIGN_OPTIONS = { database: 'db', socket: 'host, port and tls' };

export function checkSettings(connection: ConnectionOptions): void {
  const settings = settingsOf(connection);
  const url = settings.url ?? '';
  checkUrl(url);
  if (settings.keyPrefix || splitQuery(url)[1].has('keyPrefix'))
    throw new TypeError("connection.keyPrefix can't be used with BullMQ. Use the prefix option.");
  if (settings.role === 'slave')
    throw new TypeError("connection.role can't be 'slave', as a queue needs to write. Leave it out.");
  checkDatabase(settings, (connection as IRedisClient).isCluster === true);
  if (isClient(connection)) return;
  for (const [foreign, own] of Object.entries(FOREIGN_OPTIONS)) {
    if ((connection as Record<string, unknown>)[foreign] !== undefined)
      throw new TypeError(`connection.${foreign} is an option of node-redis. Use ${own}, or give a client.`);
  }
}
