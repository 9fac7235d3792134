// Finds out what the command was pointed at: one Redis, a Cluster, or the Sentinels of one.
import { isIP } from 'node:net';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type ConnectionOptions as TlsOptions } from 'node:tls';
import type { ConnectionOptions } from 'bullmq';
import type * as IORedis from 'ioredis';
import { explain, RETRY_MS } from '../redis/connection.js';
import { databasesIn } from '../redis/settings.js';
import { loadIoredis } from './ioredis.cjs';

/** A Sentinel has no databases, and refuses to select one. */
function withoutDatabase(url: string): string {
  // ioredis also takes a bare port, or the path of a socket.
  if (!url.includes('//') || !URL.canParse(url)) return url;
  const parsed = new URL(url);
  parsed.pathname = '';
  parsed.searchParams.delete('db');
  return parsed.href;
}

/** Waits for any of the addresses to answer, however long that takes. @returns its mode, and a Sentinel's masters */
async function probe(
  urls: string[],
  log: (message: string) => void,
): Promise<{ mode: string; masters: string[] }> {
  // ioredis 5.0 has no export named Redis.
  const { default: Redis } = loadIoredis();
  const options = { retryStrategy: () => RETRY_MS, maxRetriesPerRequest: null, enableReadyCheck: false };
  const clients = urls.map(url =>
    new Redis(withoutDatabase(url), options).on('error', error => log(explain(error, { url }))),
  );
  try {
    const client = await Promise.race(
      clients.map(each => new Promise<IORedis.Redis>(resolve => each.once('ready', () => resolve(each)))),
    );
    const info = await client.info();
    const masters = [...info.matchAll(/^master\d+:name=([^,]+)/gm)].map(([, name]) => name);
    return { mode: /^(?:redis|server)_mode:(\w+)/m.exec(info)?.[1] ?? 'standalone', masters };
  } catch (error) {
    // eslint-disable-next-line preserve-caught-error -- it may hold the password
    throw new Error(`Redis: ${explain(error, { url: urls[0] })}`);
  } finally {
    for (const client of clients) client.disconnect();
  }
}

/**
 * A Cluster and Sentinels tell of nodes by their IP addresses, unless they are set up otherwise. Such a node may show
 * a certificate for one of the hosts that the user named.
 */
function tlsFor(namedHosts: string[]): TlsOptions {
  return {
    checkServerIdentity(host, certificate) {
      const mismatch = checkServerIdentity(host, certificate);
      if (!mismatch || !isIP(host)) return mismatch;
      const isForNamedHost = namedHosts.some(named => !checkServerIdentity(named, certificate));
      return isForNamedHost ? undefined : mismatch;
    },
  };
}

export async function discover(
  urls: string[],
  master: string | undefined,
  log: (message: string) => void,
): Promise<ConnectionOptions> {
  const { mode, masters } = await probe(urls, log);
  if (mode !== 'sentinel' && master !== undefined)
    throw new Error('--master is for Sentinels, and --redis names none.');
  if (mode === 'standalone') {
    if (urls.length > 1)
      throw new Error('--redis takes several addresses only for a Cluster or for Sentinels.');
    return { url: urls[0] };
  }
  const parsed = urls.map(url => new URL(url.includes('//') ? url : `redis://${url}`));
  const nodes = parsed.map(({ hostname, port }) => ({
    host: hostname.replace(/[[\]]/g, ''),
    port: Number(port) || 6379,
  }));
  const [{ username, password, protocol }] = parsed;
  const [db = 0, otherDb] = new Set(parsed.flatMap(({ href }) => databasesIn({ url: href })).map(Number));
  if (otherDb !== undefined) throw new Error(`--redis names two databases, ${db} and ${otherDb}.`);
  if (mode === 'cluster' && db) throw new Error(`A Cluster has only database 0, and --redis names ${db}.`);
  const access = {
    username: unescape(username) || undefined,
    password: unescape(password) || undefined,
    tls: protocol === 'rediss:' ? tlsFor(nodes.map(({ host }) => host)) : undefined,
  };
  if (mode === 'cluster') {
    return new (loadIoredis().Cluster)(nodes, {
      redisOptions: access,
      lazyConnect: true,
      // ioredis would dial each host by its address, which a certificate does not name.
      dnsLookup: (host, found) => found(null, host),
    });
  }
  const name = master ?? (masters.length === 1 ? masters[0] : '');
  if (!masters.includes(name))
    throw new Error(`--master must be one of those that the Sentinels watch: ${masters.join(', ')}.`);
  return {
    ...access,
    db,
    name,
    sentinels: nodes,
    sentinelUsername: access.username,
    sentinelPassword: access.password,
    sentinelTLS: access.tls,
    enableTLSForSentinelMode: access.tls !== undefined,
    sentinelRetryStrategy: () => RETRY_MS,
  };
}
