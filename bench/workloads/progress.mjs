import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { librariesWith } from '../adapters/index.mjs';
import { check, medianOver, openStarted, warmUpMs } from '../harness/drive.mjs';
import { stopwatch } from '../harness/meters.mjs';
import { bound, timesBestPeer } from '../harness/targets.mjs';
import { figure } from '../report/format.mjs';

async function streamOf(pool, last) {
  const read = stopwatch();
  let received = 0;
  let task;
  // Where progress has a port of its own, the result can overtake it.
  const lastValue = new Promise(resolve => {
    task = pool.stream(last, value => {
      check(value, ++received);
      if (received === last) resolve();
    });
  });
  await Promise.all([task, lastValue]);
  const { elapsed, cpu } = read();
  return { value: last / elapsed, cpu: cpu / last };
}

export const progress = {
  name: 'progress',
  title: 'Progress stream of numbers',
  libs: librariesWith('progress'),
  unit: 'rate',
  better: 'higher',
  // One task uses one thread.
  threads: [1],
  charted: true,
  async measure(context) {
    const pool = await openStarted(context);
    const warmUp = { ms: warmUpMs(context.ms), atLeast: 2 };
    const rate = await medianOver(warmUp, async () => (await streamOf(pool, 10_000)).value);
    // One long stream, because a short one could fit in a buffer and never be made to wait.
    return streamOf(pool, Math.ceil((rate * context.ms) / 1e3));
  },
  targets: [timesBestPeer(10)],
};

export const flood = {
  name: 'flood',
  title: 'Event-loop delay under endless progress, p99',
  libs: librariesWith('flood'),
  unit: 'time',
  better: 'lower',
  threads: [1],
  async measure(context) {
    const pool = await openStarted(context);
    let received = 0;
    const cancel = pool.flood(value => check(value, ++received));
    await sleep(warmUpMs(context.ms));

    const receivedBefore = received;
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    // Longer than the others, for a 99th percentile needs some hundreds of turns.
    await sleep(2 * context.ms);
    delay.disable();
    cancel();

    if (received === receivedBefore) throw new Error('No progress arrived during the flood.');
    if (delay.count === 0) throw new Error('The event loop did not turn during the flood.');
    return { value: delay.percentile(99) / 1e9 };
  },
  targets: [
    bound(({ value }) => ({ ours: figure(value, 'time'), target: 'under 10 ms', met: value.median < 0.01 })),
  ],
};
