import { librariesWith } from '../adapters/index.mjs';
import { check, openStarted, throughput, warmUpMs } from '../harness/drive.mjs';
import { stopwatch } from '../harness/meters.mjs';
import { timesBestPeer } from '../harness/targets.mjs';

export const increments = {
  task: 'increment',
  inFlight: 1000,
  argument: index => index,
  verify: (result, index) => check(result, index + 1),
};

export const tiny = {
  name: 'tiny',
  title: 'Tiny tasks, 1,000 in flight',
  libs: [...librariesWith('tasks'), 'rxthreads-subscribe'],
  unit: 'rate',
  better: 'higher',
  charted: true,
  measure: context => throughput(context, increments),
  targets: [timesBestPeer(10)],
};

async function oneAtATime(increment, ms) {
  const read = stopwatch();
  const deadline = performance.now() + ms;
  let done = 0;
  while (performance.now() < deadline) {
    for (const end = done + 32; done < end; done++) check(await increment(done), done + 1);
  }
  const { elapsed, cpu } = read();
  return { value: elapsed / done, cpu: cpu / done };
}

export const roundTrip = {
  name: 'round-trip',
  title: 'One task at a time',
  libs: librariesWith('tasks'),
  unit: 'time',
  better: 'lower',
  charted: true,
  async measure(context) {
    const increment = (await openStarted(context)).task('increment');
    await oneAtATime(increment, warmUpMs(context.ms));
    return oneAtATime(increment, context.ms);
  },
  targets: [timesBestPeer(4)],
};
