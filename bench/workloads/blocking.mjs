import { check, openStarted, repeat, warmUpMs } from '../harness/drive.mjs';
import { mainThreadStopwatch } from '../harness/meters.mjs';
import { median } from '../harness/statistics.mjs';
import { nearBaseline } from '../harness/targets.mjs';
import { asciiText, buffer, floats, smallBuffers } from '../values/flat.mjs';
import { seeded } from '../values/random.mjs';
import { MB } from '../values/shapes.mjs';
import { dictionary, map, records } from '../values/structured.mjs';
import { countOf } from '../workers/tasks.mjs';

async function timeToSend(context, value) {
  const send = (await openStarted(context)).task('countOf');
  const count = countOf(value);

  async function sendOnce() {
    const start = performance.now();
    const answer = send(value);
    const seconds = (performance.now() - start) / 1e3;
    // Waiting for it leaves the thread idle for the next.
    check(await answer, count);
    return seconds;
  }

  await repeat({ ms: warmUpMs(context.ms), atLeast: 1 }, sendOnce);
  // Work that a library puts off until after the call would show here.
  const read = mainThreadStopwatch();
  const times = await repeat({ ms: context.ms, atLeast: 3 }, sendOnce);
  return { value: median(times), mainCpu: read() / times.length };
}

const sending = (name, what, make, count) => ({
  name: `blocking-${name}`,
  group: 'blocking',
  title: `Caller blocked by sending ${what}`,
  libs: ['rxthreads', 'postMessage'],
  unit: 'time',
  better: 'lower',
  // One task at a time uses one thread.
  threads: [1],
  measure: context => timeToSend(context, make(seeded(0), count)),
  targets: [nearBaseline(25)],
});

/** The Buffer is last, the worst place for a library that starts again when it meets one. */
const recordsAndBuffer = (random, count) => [...records(random, count), buffer(random, 16)];

export const blocking = [
  sending('map', 'a Map of 200,000', map, 200_000),
  sending('numbers', 'a million numbers', floats, 1_000_000),
  sending('records', '100,000 records and a small Buffer', recordsAndBuffer, 100_000),
  sending('buffers', '200,000 small Buffers', smallBuffers, 200_000),
  sending('dictionary', 'a dictionary of 200,000 keys', dictionary, 200_000),
  sending('text', '50 MB of text', asciiText, 50 * MB),
  sending('buffer', 'a 64 MB Buffer', buffer, 64 * MB),
];
