import { setTimeout as sleep } from 'node:timers/promises';
import { librariesWith } from '../adapters/index.mjs';
import { check, medianOver, openStarted, timed, warmUpMs } from '../harness/drive.mjs';
import { timesBestPeer } from '../harness/targets.mjs';

/** The way from cancelling a busy loop to the result of the task that takes its place. */
export const cancel = {
  name: 'cancel',
  title: 'Next result after a cancel, every 100 ms',
  libs: librariesWith('cancel'),
  unit: 'time',
  better: 'lower',
  async measure(context) {
    const pool = await openStarted(context);
    const increment = pool.task('increment');
    // A handful of cancellations would leave the path of the next task cold.
    for (let n = 0; n < 500; n++) check(await increment(n), n + 1);

    let n = 0;
    async function cancelOnce() {
      const stop = pool.spin();
      await sleep(100);
      const { result, seconds } = await timed(() => {
        stop();
        return increment(n);
      });
      check(result, ++n);
      return seconds;
    }

    await medianOver({ ms: warmUpMs(context.ms), atLeast: 2 }, cancelOnce);
    return { value: await medianOver({ ms: context.ms, atLeast: 7 }, cancelOnce) };
  },
  targets: [timesBestPeer(4)],
};
