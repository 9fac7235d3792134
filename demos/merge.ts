// merge runs the parts of one job on all cores.
import { concat, lastValueFrom, merge, reduce, type Observable } from 'rxjs';
import { createPool } from 'rxthreads';
import { measure } from './support/terminal.js';
import type * as Tasks from './tasks/primes.js';

const [PARTS, SIZE] = [50, 100_000];

async function main(): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/primes'));
  const threads = pool.options.maxThreads;
  pool.configure({ minThreads: threads });
  await pool.ready();

  // Tasks are cold, so the same ones can be run twice.
  const parts = Array.from({ length: PARTS }, (_, i) => pool.tasks.countPrimes(i * SIZE, (i + 1) * SIZE));
  const total = (counts$: Observable<number>): Promise<number> =>
    lastValueFrom(counts$.pipe(reduce((a, b) => a + b)));

  const serial = await measure(() => total(concat(...parts)));
  console.log(`concat: ${serial.value} primes below ${PARTS * SIZE} in ${serial.ms} ms`);
  const parallel = await measure(() => total(merge(...parts)));
  console.log(`merge:  ${parallel.value} primes below ${PARTS * SIZE} in ${parallel.ms} ms`);
  console.log(`Speed-up: ${(serial.ms / parallel.ms).toFixed(2)}× on ${threads} threads`);
}

void main();
