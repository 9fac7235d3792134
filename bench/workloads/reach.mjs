import { MessageChannel, Worker } from 'node:worker_threads';
import { withTabs } from '../harness/chromium.mjs';
import { check, keepInFlight, medianOver } from '../harness/drive.mjs';
import { mainThreadStopwatch, stopwatch } from '../harness/meters.mjs';
import { bound, timesBestPeer } from '../harness/targets.mjs';
import { figure, quantity } from '../report/format.mjs';

const workerFile = name => new URL(`../workers/${name}-reach.mjs`, import.meta.url);

async function comlinkThread() {
  const { wrap } = await import('comlink');
  const { default: nodeEndpoint } = await import('comlink/dist/esm/node-adapter.mjs');
  return wrap(nodeEndpoint(new Worker(workerFile('comlink'))));
}

/** Each gives a function by which one thread calls another, over a new port, for some milliseconds. */
const CALLERS = {
  async rxthreads() {
    const { createPool, spawn } = await import('../../dist/index.js');
    const actor = await spawn(workerFile('rxthreads')).start();
    const pool = createPool(workerFile('rxthreads'), { maxThreads: 1 });
    return ms => pool.tasks.callActor(actor, ms).result();
  },
  async comlink() {
    const { transfer } = await import('comlink');
    const [actor, caller] = [await comlinkThread(), await comlinkThread()];
    return async ms => {
      const { port1, port2 } = new MessageChannel();
      await actor.serve(transfer(port1, [port1]));
      return caller.callActor(transfer(port2, [port2]), ms);
    };
  },
};

/** Each gives the `task` of a `BenchPool`, for an object that a call has returned and that stays in its thread. */
const REFERENCES = {
  async rxthreads() {
    const { spawn } = await import('../../dist/index.js');
    const actor = await spawn(workerFile('rxthreads')).start();
    const { tasks } = await actor.tasks.open().result();
    return name => value => tasks[name](value).result();
  },
  async comlink() {
    const remote = await (await comlinkThread()).open();
    return name => remote[name];
  },
};

const common = {
  group: 'reach',
  ownAdapters: true,
  fixedThreads: [1],
  libs: ['rxthreads', 'comlink'],
  unit: 'rate',
  better: 'higher',
};

const taskCalls = {
  ...common,
  name: 'task-calls-actor',
  title: 'A task calls an actor, one call at a time',
  async measure({ lib, ms }) {
    const callFor = await CALLERS[lib]();
    await callFor(ms);
    const [read, readMain] = [stopwatch(), mainThreadStopwatch()];
    const { calls, answer } = await callFor(ms);
    const [{ elapsed, cpu }, main] = [read(), readMain()];
    check(answer, calls);
    return { value: calls / elapsed, cpu: cpu / calls, mainCpu: main / calls, mainShare: main / elapsed };
  },
  targets: [
    timesBestPeer(1),
    bound(({ mainShare }) => ({
      title: "The main thread's CPU use meanwhile, as a share of one core",
      ours: quantity(mainShare.median, 'share'),
      target: 'under 1%',
      met: mainShare.median < 0.01,
    })),
  ],
};

const referenceCalls = {
  ...common,
  name: 'reference-calls',
  title: 'Calls on a reference, one at a time',
  async measure({ lib, ms }) {
    const pool = { task: await REFERENCES[lib]() };
    const load = { task: 'increment', inFlight: 1, argument: n => n, verify: (sum, n) => check(sum, n + 1) };
    await keepInFlight(pool, load, ms);
    return keepInFlight(pool, load, ms);
  },
  targets: [timesBestPeer(1)],
};

const handOver = {
  ...common,
  name: 'hand-over',
  title: "From closing an actor's tab to another tab's next answer, in Chromium",
  libs: ['rxthreads'],
  unit: 'time',
  better: 'lower',
  measure: ({ ms }) =>
    withTabs({ page: 'hand-over.page', worker: 'hand-over.worker' }, async openTab => {
      const ask = tab => tab.evaluate(() => globalThis.ask());
      let host = await openTab();
      async function once() {
        const before = await ask(host);
        const next = await openTab();
        check(await ask(next), before);
        await next.evaluate(() => globalThis.awaitHandOver());
        const closedAt = Date.now();
        await host.close();
        const { instance, at } = await next.evaluate(() => globalThis.handedOver);
        check(instance === before, false);
        host = next;
        return (at - closedAt) / 1e3;
      }
      return { value: await medianOver({ ms, atLeast: 3 }, once) };
    }),
  targets: [
    bound(({ value }) => ({ ours: figure(value, 'time'), target: 'under 500 ms', met: value.median < 0.5 })),
  ],
};

export const reach = [taskCalls, referenceCalls, handOver];
