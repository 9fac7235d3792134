import { open, POOL_PEERS } from '../adapters/index.mjs';
import { check, incrementRate, timed } from '../harness/drive.mjs';

/** Gives a workload's `start`, for increments that are kept in flight. */
function increments({ inFlight, warmUpMs = 1000, ms = 250, readOptions }) {
  return async contender => {
    const pool = await open(contender, 'small', await readOptions?.());
    const increment = pool.task('increment');
    check(await increment(0), 1);
    await incrementRate(increment, { inFlight, ms: warmUpMs });
    return () => incrementRate(increment, { inFlight, ms });
  };
}

async function ownRedis() {
  const { startRedis } = await import('../harness/cluster.mjs');
  return { url: await startRedis() };
}

async function streamRate(pool, last) {
  const { seconds } = await timed(() => {
    let received = 0;
    let task;
    // Where progress has a port of its own, the result can overtake it.
    const lastValue = new Promise(resolve => {
      task = pool.count(last, value => {
        received++;
        check(value, received);
        if (received === last) resolve();
      });
    });
    return Promise.all([task, lastValue]);
  });
  return last / seconds;
}

async function startStreaming(contender) {
  const pool = await open(contender, 'progress', { threads: 1 });
  await streamRate(pool, 20_000);
  const rate = await streamRate(pool, 100_000);
  // A quarter of a second's worth, because a short stream could fit in a buffer and never be made to wait.
  return () => streamRate(pool, Math.ceil(rate / 4));
}

const pools = { unit: 'rate', rows: [{ ours: 'rxthreads', against: POOL_PEERS }] };
const actors = { unit: 'rate', rows: [{ ours: 'rxthreads-actor', against: ['comlink'] }] };

export const smallTasks = [
  { ...pools, name: 'tiny', title: 'Tiny tasks, 1,000 in flight', start: increments({ inFlight: 1000 }) },
  { ...pools, name: 'progress', title: "A task's progress, as a stream of numbers", start: startStreaming },
  {
    ...actors,
    name: 'actor-calls',
    title: "An actor's tiny calls, 1,000 in flight",
    start: increments({ inFlight: 1000 }),
  },
  {
    ...actors,
    name: 'actor-round-trip',
    title: "An actor's tiny calls, one at a time",
    start: increments({ inFlight: 1 }),
  },
  {
    name: 'remote',
    title: 'Remote tiny tasks, 1,000 in flight',
    unit: 'rate',
    rows: [{ ours: 'rxthreads-remote', against: ['bullmq'] }],
    // At this pace a shorter sample would hold one batch, and three processes take seconds to warm up.
    start: increments({ inFlight: 1000, warmUpMs: 4000, ms: 750, readOptions: ownRedis }),
  },
];
