import { adapterOf, open, POOL_PEERS } from '../adapters/index.mjs';
import { check, shareArrivals, timed } from '../harness/drive.mjs';

/** These samples are short and noisy, so more rounds are both cheap and needed. */
const common = { unit: 'time', rounds: 15 };

export const startUp = [
  {
    ...common,
    name: 'cold-import',
    title: 'Import, with RxJS already loaded',
    rows: [{ ours: 'rxthreads', against: POOL_PEERS, leastRatio: 0.5 }],
    async measure(contender) {
      const { load } = await adapterOf(contender);
      const { seconds } = await timed(load);
      return seconds;
    },
  },
  {
    ...common,
    name: 'cold-first-results',
    title: "Import and two threads' first results",
    rows: [{ ours: 'rxthreads', against: POOL_PEERS, leastRatio: 1 }],
    async measure(contender) {
      await shareArrivals();
      const { result, seconds } = await timed(async () => {
        const meet = (await open(contender, 'gate')).task('meet');
        return Promise.all([meet(1), meet(2)]);
      });
      check(result.join(), '2,3');
      return seconds;
    },
  },
];
