import { setTimeout as sleep } from 'node:timers/promises';
import { librariesWith } from '../adapters/index.mjs';
import { check, openStarted, repeat, timed, warmUpMs } from '../harness/drive.mjs';
import { threadCounter } from '../harness/meters.mjs';
import { mean, median } from '../harness/statistics.mjs';
import { bound, timesBestPeer } from '../harness/targets.mjs';

/** Times the way from cancelling a busy loop to the result of the task that takes its place. */
async function timeToNextResult(context, { everyMs, cooperative, atLeast, average }) {
  const threads = threadCounter();
  const pool = await openStarted(context);
  const increment = pool.task('increment');
  // A handful of cancellations would leave the path of the next task cold.
  for (let n = 0; n < 500; n++) check(await increment(n), n + 1);

  let n = 0;
  async function cancelOnce() {
    const cancel = pool.spin({ cooperative });
    await sleep(everyMs);
    const { result, seconds } = await timed(() => {
      cancel();
      return increment(n);
    });
    check(result, ++n);
    return seconds;
  }

  await repeat({ ms: warmUpMs(context.ms), atLeast: 2 }, cancelOnce);
  const startedBefore = threads.started;
  const value = average(await repeat({ ms: context.ms, atLeast }, cancelOnce));
  return { value, threadsStarted: threads.started - startedBefore };
}

const common = { libs: librariesWith('cancel'), unit: 'time', better: 'lower', charted: true };

export const cancel = {
  ...common,
  name: 'cancel',
  title: 'Next result after a cancel, every 100 ms',
  measure: context =>
    timeToNextResult(context, { everyMs: 100, cooperative: false, atLeast: 7, average: median }),
  targets: [timesBestPeer(4)],
};

/**
 * No peer lets a busy loop see that it was cancelled, so they terminate the thread here too. At this pace they
 * alternate between finding a thread ready and waiting for one. A median would flip between the two, hence
 * the mean.
 */
export const cancelGrace = {
  ...common,
  name: 'cancel-grace',
  title: 'Next result after a cancel with grace, every 16 ms',
  measure: context =>
    timeToNextResult(context, { everyMs: 16, cooperative: true, atLeast: 12, average: mean }),
  targets: [
    timesBestPeer(100),
    bound(({ threadsStarted }) => ({
      title: 'Threads started by cancels with grace, worst round',
      ours: String(threadsStarted.max),
      target: 'none',
      met: threadsStarted.max === 0,
    })),
  ],
};
