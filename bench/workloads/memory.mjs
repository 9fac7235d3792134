import { open } from '../adapters/index.mjs';
import { check, shareArrivals, sleep } from '../harness/drive.mjs';

const CYCLES = 1000;

/** How far RSS has grown since the first cycle. No collection is forced, as no program would force one. */
async function growthOver(cycle) {
  await cycle(0);
  const before = process.memoryUsage.rss();
  for (let n = 1; n <= CYCLES; n++) await cycle(n);
  return process.memoryUsage.rss() - before;
}

/** A sample takes half a minute, and is itself a thousand cycles. */
const common = {
  unit: 'bytes',
  rounds: 1,
  rows: [{ ours: 'rxthreads', against: ['plain-worker'], under: 100 * 2 ** 20 }],
};

export const memory = [
  {
    ...common,
    name: 'memory-terminations',
    title: 'Growth of RSS after 1,000 terminations',
    async measure(contender) {
      const arrivals = await shareArrivals();
      const spin = (await open(contender, 'gate', { threads: 1 })).cancellable('arriveAndSpin');
      return growthOver(async n => {
        const subscription = spin().subscribe();
        while (Atomics.load(arrivals, 0) === n) await sleep(1);
        subscription.unsubscribe();
      });
    },
  },
  {
    ...common,
    name: 'memory-pools',
    title: 'Growth of RSS after 1,000 pools',
    measure: contender =>
      growthOver(async n => {
        const pool = await open(contender, 'small', { threads: 1 });
        check(await pool.task('increment')(n), n + 1);
        await pool.close();
      }),
  },
];
