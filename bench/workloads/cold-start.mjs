import { setTimeout as sleep } from 'node:timers/promises';
import { librariesWith } from '../adapters/index.mjs';
import { check, medianOver, timed } from '../harness/drive.mjs';
import { timesBestPeer } from '../harness/targets.mjs';

export const coldStart = {
  name: 'cold-start',
  title: 'From creating a pool to its first result',
  libs: librariesWith('tasks'),
  unit: 'time',
  better: 'lower',
  // One task uses one thread, and starting a second can only delay it.
  threads: [1],
  charted: true,
  async measure({ open, ms }) {
    async function startOnce() {
      let pool;
      const { result, seconds } = await timed(async () => {
        pool = await open();
        return pool.task('increment')(1);
      });
      check(result, 2);
      // poolifier's close now and then never resolves.
      await Promise.race([pool.close(), sleep(2000)]);
      return seconds;
    }

    await startOnce();
    return { value: await medianOver({ ms, atLeast: 3 }, startOnce) };
  },
  targets: [timesBestPeer(1)],
};
