// An HTTP server that terminates a request's task when its client disconnects, and two clients to show it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fromEvent, takeUntil } from 'rxjs';
import { createPool } from 'rxthreads';
import type * as Tasks from './tasks/primes.js';

async function main(): Promise<void> {
  // With one thread, the second request is answered only if the first one's task really stops.
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/primes'), { maxThreads: 1 });
  pool.events$.subscribe(event => event.type === 'taskEnd' && console.log(`server: task ${event.outcome}`));
  await pool.ready();

  const server = createServer((request, response) => {
    pool.tasks
      .countPrimes(0, Number(request.url!.slice(1)))
      .pipe(takeUntil(fromEvent(response, 'close')))
      .subscribe({
        next: count => response.end(`${count} primes`),
        error: (error: Error) => response.writeHead(500).end(error.message),
      });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const impatient = new AbortController();
  server.once('request', () => setTimeout(() => impatient.abort(), 500));
  await fetch(`${origin}/1e12`, { signal: impatient.signal }).catch(() =>
    console.log('client: gave up on /1e12'),
  );
  console.log(`client: /1e6 gave ${await (await fetch(`${origin}/1e6`)).text()}`);
  server.close();
}

void main();
