// A pool under a load that swells and ebbs, live from stats() and events$. The argument is a time in seconds.
import { catchError, EMPTY, filter, interval, map, mergeMap, range, takeUntil, timer } from 'rxjs';
import { createPool, type PoolStats } from 'rxthreads';
import { bar } from './support/terminal.js';
import type * as Tasks from './tasks/work.js';

const timing = (label: string, { p50, p99, max }: PoolStats['runTime']): string =>
  `${label}  ${Object.entries({ p50, p99, max })
    .map(([name, ms]) => `${name} ${ms.toFixed(1).padStart(7)} ms`)
    .join('   ')}`;

const counts = (values: Record<string, number>): string =>
  Object.entries(values)
    .map(([name, n]) => `${n} ${name}`)
    .join(', ');

function render(
  { threads, tasks, waitTime, runTime, utilization }: PoolStats,
  queued: number[],
  news: string,
): string {
  const dots =
    '●'.repeat(threads.busy) +
    '○'.repeat(threads.idle + threads.spare) +
    '◌'.repeat(threads.starting + threads.stopping);
  const history = queued
    .map(length => ' ▁▂▃▄▅▆▇█'[Math.ceil((length / Math.max(1, ...queued)) * 8)])
    .join('');
  return [
    `Threads   ${dots.padEnd(6)} ${counts(threads)}`,
    `Tasks     ${counts(tasks)}`,
    `Queue     ${history}`,
    timing('Waiting ', waitTime),
    timing('Running ', runTime),
    `Busy      ${bar(utilization, 40)}`,
    `Last exit ${news}`,
  ].join('\n');
}

async function main(seconds: number): Promise<void> {
  const pool = createPool<typeof Tasks>(require.resolve('./tasks/work'), { timeout: 250 });
  const { maxThreads } = pool.options;
  let news = 'none';
  pool.events$
    .pipe(filter(event => event.type === 'threadExit'))
    .subscribe(({ threadId, reason }) => (news = `thread ${threadId}, ${reason}`));
  await pool.ready();

  // One task in 200 runs away, and the timeout terminates its thread.
  const load = interval(50)
    .pipe(
      mergeMap(tick => range(0, Math.round(maxThreads * 3 * (1 + Math.sin(tick / 15))))),
      mergeMap(() =>
        pool.tasks.work(Math.random() < 0.005 ? Infinity : Math.random() * 20).pipe(catchError(() => EMPTY)),
      ),
    )
    .subscribe();

  let [queued, frame] = [[] as number[], ''];
  const stats$ = interval(100).pipe(
    takeUntil(timer(seconds * 1000)),
    map(() => pool.stats()),
  );
  await stats$.forEach(stats => {
    queued = [...queued, stats.tasks.queued].slice(-60);
    const rewind = frame && `\x1b[${frame.split('\n').length}A\x1b[J`;
    frame = render(stats, queued, news);
    if (process.stdout.isTTY) console.log(rewind + frame);
  });
  if (!process.stdout.isTTY) console.log(frame);
  load.unsubscribe();
  await pool.close();
}

void main(Number(process.argv[2] ?? 15));
