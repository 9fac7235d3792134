import { callbackTask, check, openStarted } from '../harness/drive.mjs';
import { memoryAfterCollection, stopwatch } from '../harness/meters.mjs';
import { median } from '../harness/statistics.mjs';
import { bound } from '../harness/targets.mjs';
import { figure, times } from '../report/format.mjs';

const SHORT = 100_000;
const LONG = 1_000_000;

/** Submits every task before it returns, so no result has been delivered by then. */
function enqueue(submit, count) {
  return new Promise((resolve, reject) => {
    let remaining = count;
    for (let n = 0; n < count; n++) {
      const onResult = result => {
        check(result, n + 1);
        if (--remaining === 0) resolve();
      };
      submit(n, onResult, reject);
    }
  });
}

async function timePerTask(submit, count) {
  const read = stopwatch();
  await enqueue(submit, count);
  const { elapsed, cpu } = read();
  return { value: elapsed / count, cpu: cpu / count };
}

/** Includes the subscriber's own callback, as a user's would. */
async function bytesPerTask(submit, count) {
  const used = ({ heapUsed, external }) => heapUsed + external;
  const before = used(memoryAfterCollection());
  const drained = enqueue(submit, count);
  const bytes = (used(memoryAfterCollection()) - before) / count;
  await drained;
  return bytes;
}

export const queue = {
  name: 'queue',
  title: 'Time per task with 1,000,000 queued',
  libs: ['rxthreads-subscribe'],
  unit: 'time',
  better: 'lower',
  threads: [1],
  async measure(context) {
    const submit = callbackTask(await openStarted(context), 'increment');
    // This is the warm-up as well.
    const bytes = await bytesPerTask(submit, SHORT);
    const short = [];
    while (short.length < 3) short.push((await timePerTask(submit, SHORT)).value);
    return { ...(await timePerTask(submit, LONG)), short: median(short), bytes };
  },
  targets: [
    bound(({ value, short }) => ({
      ours: figure(value, 'time'),
      against: `100,000 queued, ${figure(short, 'time')}`,
      ratio: times(short.median / value.median),
      target: 'within 30%',
      met: Math.abs(value.median / short.median - 1) <= 0.3,
    })),
    bound(({ bytes }) => ({
      title: 'Memory of a queued task',
      ours: figure(bytes, 'bytes'),
      target: 'under 1 KB',
      met: bytes.median < 1024,
    })),
  ],
};
