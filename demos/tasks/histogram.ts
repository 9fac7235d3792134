import type { Mutex } from 'rxthreads/sync';

export interface Histogram {
  mutex: Mutex;
  /** Both are in shared memory. `total[0]` is the sum of the bins whenever the mutex is free. */
  bins: Int32Array;
  total: Int32Array;
}

const die = (): number => Math.floor(Math.random() * 6);

/** Rolls three dice at a time into the histogram, and yields each time that it had to repair it. */
export function* roll({ mutex, bins, total }: Histogram, batches: number): Generator<'started' | 'repaired'> {
  yield 'started';
  for (let batch = 0; batch < batches; batch++) {
    const repaired = mutex.withLock(({ abandoned }) => {
      if (abandoned) total[0] = bins.reduce((sum, count) => sum + count);
      for (let i = 0; i < 1000; i++) bins[die() + die() + die()]++;
      total[0] += 1000;
      return abandoned;
    });
    if (repaired) yield 'repaired';
  }
}
