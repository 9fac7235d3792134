import { randomFillSync } from 'node:crypto';
import { librariesWith } from '../adapters/index.mjs';
import { check, medianOver, openStarted, timed, warmUpMs } from '../harness/drive.mjs';
import { nearBaseline } from '../harness/targets.mjs';

const MB = 2 ** 20;

const randomBuffer = () => randomFillSync(new ArrayBuffer(64 * MB));

function checkBytes(actual, expected) {
  if (!Buffer.from(actual).equals(Buffer.from(expected))) throw new Error('The buffer came back changed.');
}

/** Answers are verified off the clock, since comparing a large value can take as long as sending it. */
async function timeRoundTrip(ms, send, verify) {
  async function once() {
    const { result, seconds } = await timed(send);
    verify(result);
    return seconds;
  }
  await medianOver({ ms: warmUpMs(ms), atLeast: 1 }, once);
  return { value: await medianOver({ ms, atLeast: 3 }, once) };
}

const common = {
  libs: librariesWith('transfer'),
  unit: 'time',
  better: 'lower',
  // One task at a time uses one thread.
  threads: [1],
  targets: [nearBaseline(10)],
};

export const bufferTransfer = {
  ...common,
  name: 'buffer-transfer',
  title: 'Echo of a 64 MB buffer, transferred',
  async measure(context) {
    const pool = await openStarted(context, { transfers: true });
    const original = randomBuffer();
    let buffer = original.slice(0);

    // Each answer is the next argument, so comparing the bytes once at the end covers every trip.
    function verify(result) {
      check(buffer.byteLength, 0);
      check(result.byteLength, original.byteLength);
      buffer = result;
    }
    const sample = await timeRoundTrip(context.ms, () => pool.bounce(buffer), verify);
    checkBytes(buffer, original);
    return sample;
  },
};
