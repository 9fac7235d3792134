// Threads fill one shared histogram under a mutex, and some are terminated while they hold it.
import { connect, count, delay, filter, lastValueFrom, merge, takeUntil } from 'rxjs';
import { createPool } from 'rxthreads';
import { Mutex } from 'rxthreads/sync';
import { roll } from './tasks/histogram.js';
import type * as Tasks from './tasks/histogram.js';

const shared = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(length * 4));

async function main(): Promise<void> {
  const pool = createPool<typeof Tasks>(require.resolve('./tasks/histogram'), { maxThreads: 2 });
  const histogram: Tasks.Histogram = { mutex: new Mutex(), bins: shared(16), total: shared(1) };

  const finishing = pool.tasks.roll(histogram, 1000);
  const cancelled = pool.tasks
    .roll(histogram, Infinity)
    .pipe(connect(task$ => task$.pipe(takeUntil(task$.pipe(delay(20))))));
  const all$ = merge(cancelled, finishing, cancelled, finishing, cancelled, cancelled);
  const repairs = await lastValueFrom(
    all$.pipe(
      filter(event => event === 'repaired'),
      count(),
    ),
  );

  // The last thread to die may have left the mutex abandoned too, and one more batch repairs that.
  await pool.close();
  const lastRepair = [...roll(histogram, 1)].includes('repaired');

  const { bins, total } = histogram;
  const most = Math.max(...bins);
  bins.forEach((rolls, i) =>
    console.log(`${String(i + 3).padStart(2)} ${'█'.repeat(Math.round((rolls / most) * 50))} ${rolls}`),
  );
  console.log(
    `\n${pool.stats().tasks.cancelled} threads were terminated, and ${repairs + +lastRepair} left the mutex abandoned.`,
  );
  console.log(
    `The total is ${total[0]}, and the bins add up to ${bins.reduce((sum, rolls) => sum + rolls)}.`,
  );
}

void main();
