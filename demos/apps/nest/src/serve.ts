// Runs remote tasks, and answers a health check.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { serve } from 'rxthreads/bullmq';
import { PoolProvider } from '@/pool.provider';

const url = process.env.REDIS_URL;
if (!url) throw new Error('Set REDIS_URL.');

const { pool } = new PoolProvider();
const serving = serve(pool, { queue: 'primes', connection: { url } });

const health = createServer((_, response) => {
  const stats = serving.stats();
  response.writeHead(stats.connected ? 200 : 503).end(JSON.stringify(stats));
});
health.listen(Number(process.env.PORT ?? 3001), '127.0.0.1', () =>
  console.log(`Listening at http://127.0.0.1:${(health.address() as AddressInfo).port}`),
);

process.once('SIGTERM', () => {
  health.close();
  void serving.close().then(() => pool.close());
});
