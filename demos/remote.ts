// The type-ahead search, on a server behind BullMQ. It starts a throwaway redis-server and one `rxthreads serve`.
import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { BehaviorSubject, filter, firstValueFrom, switchMap, tap, type Observable } from 'rxjs';
import { connect } from 'rxthreads/bullmq';
import type * as Tasks from './tasks/search.js';

function start(command: string, args: string[], ready: RegExp): Promise<ChildProcess> {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    child.stdout.on('data', chunk => ready.test(String(chunk)) && resolve(child));
    child.on('exit', code => reject(new Error(`${command} exited with code ${code}.`)));
    child.on('error', cause => reject(new Error(`This demo needs ${command} on the PATH.`, { cause })));
  });
}

async function main(folder: string): Promise<void> {
  const url = join(folder, 'redis.sock');
  await start('redis-server', ['--port', '0', '--unixsocket', url, '--save', ''], /ready to accept/i);
  const cli = join(dirname(require.resolve('rxthreads')), 'bullmq/cli.js');
  await start(
    process.execPath,
    [cli, 'serve', require.resolve('./tasks/search'), '--queue', 'search', '--redis', url],
    /Serving/,
  );

  // The one line that differs from a local pool.
  await using remote = connect<typeof Tasks>({ queue: 'search', connection: { url } });

  const query$ = new BehaviorSubject('paral');
  const search = (query: string): Observable<Tasks.Matches> =>
    remote.tasks.search(query).pipe(
      tap({
        next: ({ done }) => query === 'paral' && done > 0.1 && query$.next('paralelism'),
        unsubscribe: () =>
          query !== query$.value &&
          console.log(`"${query}" is stale: its thread is terminated on the server`),
      }),
    );
  const { best } = await firstValueFrom(
    query$.pipe(
      switchMap(search),
      filter(({ done }) => done === 1),
    ),
  );
  console.log(`Best matches for "${query$.value}": ${best.join(', ')}`);
}

const folder = mkdtempSync(join(tmpdir(), 'rxthreads-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
void main(folder).then(() => process.exit());
