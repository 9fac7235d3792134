import { Worker } from 'node:worker_threads';
import { check, keepInFlight, medianOver, timed, warmUpMs } from '../harness/drive.mjs';
import { timesBestPeer } from '../harness/targets.mjs';

const workerFile = name => new URL(`../workers/${name}.mjs`, import.meta.url);

/** Each opens one thread that serves many calls at once, and gives the `task` of a `BenchPool`. */
const OPENERS = {
  async rxthreads() {
    const { spawn } = await import('../../dist/index.js');
    const { tasks } = await spawn(workerFile('rxthreads')).start();
    return name => value => tasks[name](value).result();
  },
  async comlink() {
    const { wrap } = await import('comlink');
    const { default: nodeEndpoint } = await import('comlink/dist/esm/node-adapter.mjs');
    const remote = wrap(nodeEndpoint(new Worker(workerFile('comlink'))));
    return name => remote[name];
  },
  threads: async () => (await (await import('../adapters/threads.mjs')).open({ threads: 1 })).task,
  piscina: async () =>
    (await import('../adapters/piscina.mjs')).open({ threads: 1, concurrentTasksPerWorker: 1000 }).task,
};

const common = {
  group: 'actors',
  ownAdapters: true,
  fixedThreads: [1],
  libs: ['rxthreads', 'comlink', 'threads'],
  charted: true,
};

async function rate({ lib, ms }, inFlight) {
  const pool = { task: await OPENERS[lib]() };
  const load = { task: 'increment', inFlight, argument: n => n, verify: (result, n) => check(result, n + 1) };
  await pool.task('increment')(0);
  await keepInFlight(pool, load, ms);
  return keepInFlight(pool, load, ms);
}

export const actors = [
  {
    ...common,
    name: 'actor-calls',
    title: "An actor's small calls, 1,000 in flight",
    unit: 'rate',
    better: 'higher',
    measure: context => rate(context, 1000),
    targets: [timesBestPeer(5)],
  },
  {
    ...common,
    name: 'actor-round-trip',
    title: "An actor's calls, one at a time",
    unit: 'rate',
    better: 'higher',
    measure: context => rate(context, 1),
    targets: [timesBestPeer(1)],
  },
  {
    ...common,
    name: 'actor-waits',
    title: '1,000 calls that each wait 20 ms',
    libs: ['rxthreads', 'piscina'],
    unit: 'time',
    better: 'lower',
    async measure({ lib, ms }) {
      const wait = (await OPENERS[lib]())('wait');
      async function once() {
        const { result, seconds } = await timed(() =>
          Promise.all(Array.from({ length: 1000 }, () => wait(20))),
        );
        check(result.join(''), '20'.repeat(1000));
        return seconds;
      }
      await medianOver({ ms: warmUpMs(ms), atLeast: 2 }, once);
      return { value: await medianOver({ ms, atLeast: 3 }, once) };
    },
    targets: [timesBestPeer(1)],
  },
];
