import { setTimeout as sleep } from 'node:timers/promises';
import { keepInFlight, openStarted, warmUpMs } from '../harness/drive.mjs';
import { memoryAfterCollection, stopwatch, threadCounter } from '../harness/meters.mjs';
import { bound } from '../harness/targets.mjs';
import { figure } from '../report/format.mjs';
import { increments } from './small-tasks.mjs';

/** Long enough for a spare thread to load, and for the compiler's background work to end. */
const SETTLE_MS = 300;

export const idleCpu = {
  name: 'idle-cpu',
  title: 'CPU use of an idle pool, as a share of one core',
  libs: ['rxthreads'],
  unit: 'share',
  better: 'lower',
  fixedThreads: [2],
  async measure(context) {
    await keepInFlight(await openStarted(context), increments, warmUpMs(context.ms));
    await sleep(SETTLE_MS);
    const read = stopwatch();
    await sleep(context.ms);
    const { elapsed, cpu } = read();
    return { value: cpu / elapsed };
  },
  // Not zero, because waking up to read the stopwatch is counted too.
  targets: [
    bound(({ value }) => ({ ours: figure(value, 'share'), target: 'under 0.5%', met: value.median < 0.005 })),
  ],
};

export const idleMemory = {
  name: 'idle-memory',
  title: 'Memory of an idle thread',
  libs: ['rxthreads', 'postMessage'],
  unit: 'bytes',
  better: 'lower',
  // Enough of them that the one-off cost of a pool is a small part of each.
  fixedThreads: [8],
  async measure(context) {
    const threads = threadCounter();
    const before = memoryAfterCollection().rss;
    const pool = await openStarted(context);
    await sleep(SETTLE_MS);
    const value = (memoryAfterCollection().rss - before) / threads.live;
    await pool.close();
    return { value };
  },
  targets: [
    bound(
      (ours, bare) =>
        bare && {
          ours: figure(ours.value, 'bytes'),
          against: `${bare.lib}, ${figure(bare.value, 'bytes')}`,
          target: 'at most 2 MB more',
          met: ours.value.median - bare.value.median <= 2 * 2 ** 20,
        },
    ),
  ],
};

export const closedPools = {
  name: 'closed-pools',
  title: 'Most memory over 600 pools, each closed before the next',
  libs: ['rxthreads'],
  unit: 'bytes',
  better: 'lower',
  fixedThreads: [1],
  patienceMs: 180_000,
  // It forces no collection, as a program would not.
  async measure(context) {
    let value = 0;
    for (let i = 0; i < 600; i++) {
      await (await openStarted(context)).close();
      value = Math.max(value, process.memoryUsage.rss());
    }
    return { value };
  },
  targets: [
    bound(({ value }) => ({
      ours: figure(value, 'bytes'),
      target: 'under 300 MB',
      met: value.median < 300 * 2 ** 20,
    })),
  ],
};
