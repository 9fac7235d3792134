import { librariesWith } from '../adapters/index.mjs';
import { check, openStarted, throughput, warmUpMs, wrongAnswer } from '../harness/drive.mjs';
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

const record = id => ({
  id,
  name: 'Ada Lovelace',
  email: 'ada@example.com',
  active: true,
  score: id + 0.5,
  tags: ['admin', 'editor', 'beta'],
  address: { city: 'London', floor: 3 },
});

// Field by field, because a general deep comparison costs more than the task.
const isRecord = ({ id, name, email, active, score, tags, address }, index) =>
  id === index &&
  name === 'Ada Lovelace' &&
  email === 'ada@example.com' &&
  active === true &&
  score === index + 0.5 &&
  tags.length === 3 &&
  tags[0] === 'admin' &&
  tags[1] === 'editor' &&
  tags[2] === 'beta' &&
  address.city === 'London' &&
  address.floor === 3;

const records = {
  task: 'echo',
  inFlight: 1000,
  argument: record,
  verify(result, index) {
    if (!isRecord(result, index)) throw wrongAnswer(result, record(index));
  },
};

export const echo = {
  name: 'echo',
  title: 'Echo of a record, 1,000 in flight',
  libs: librariesWith('tasks'),
  unit: 'rate',
  better: 'higher',
  charted: true,
  measure: context => throughput(context, records),
  targets: [timesBestPeer(3)],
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
