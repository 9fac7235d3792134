import { randomBytes } from 'node:crypto';
import { appendFileSync, createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { check, medianOver, timed, warmUpMs } from '../harness/drive.mjs';
import { bound, shareOfBaseline, timesBestPeer } from '../harness/targets.mjs';
import { figure } from '../report/format.mjs';

const MB = 2 ** 20;
const FILE_MB = 1024;

const workerFile = name => new URL(`../workers/live/${name}.mjs`, import.meta.url);

async function openPool(options) {
  const rxthreads = await import('../../dist/index.js');
  const pool = rxthreads.createPool(workerFile('rxthreads'), { maxThreads: 1, ...options });
  await pool.ready();
  return { pool, callback: rxthreads.callback };
}

async function warmMedian(ms, attempt) {
  await medianOver({ ms: warmUpMs(ms), atLeast: 1 }, attempt);
  return { value: await medianOver({ ms, atLeast: 3 }, attempt) };
}

const common = { group: 'live', ownAdapters: true, fixedThreads: [1], libs: ['rxthreads'] };

const inputFrom = (name, what, makeSource) => ({
  ...common,
  name,
  title: `Small input values from ${what}`,
  unit: 'rate',
  better: 'higher',
  async measure({ ms }) {
    const [{ pool }, count] = [await openPool(), 200_000];
    return warmMedian(ms, async () => {
      const source = await makeSource(count);
      const { result, seconds } = await timed(() => pool.tasks.sum(source).result());
      check(result, (count * (count - 1)) / 2);
      return count / seconds;
    });
  },
  targets: [
    bound(({ value }) => ({ ours: figure(value, 'rate'), target: '2M/s', met: value.median >= 2e6 })),
  ],
});

async function* upTo(count) {
  for (let n = 0; n < count; n++) yield n;
}

/** Each gives a function that pipes a file through a thread and into a sink. */
const PIPES = {
  async rxthreads() {
    const { pool } = await openPool();
    return (file, sink) => pipeline(pool.tasks.relay(file), sink);
  },
  postMessage() {
    const worker = new Worker(workerFile('web-streams'));
    return (file, sink) =>
      new Promise(resolve => {
        // Node's default here counts each chunk as one byte, and so reads the whole file ahead.
        const input = Readable.toWeb(file, { strategy: { highWaterMark: 16 } });
        const output = Writable.toWeb(sink.on('finish', resolve));
        worker.postMessage([input, output], [input, output]);
      });
  },
};

const pipe = {
  ...common,
  name: 'pipe',
  title: '1 GB from a file through a task to a sink',
  libs: Object.keys(PIPES),
  unit: 'time',
  better: 'lower',
  prepare() {
    const folder = mkdtempSync(join(tmpdir(), 'rxthreads-bench-'));
    process.on('exit', () => rmSync(folder, { recursive: true }));
    const [path, block] = [join(folder, 'data'), randomBytes(MB)];
    for (let i = 0; i < FILE_MB; i++) appendFileSync(path, block);
    return path;
  },
  async measure({ lib, input }) {
    const run = await PIPES[lib]();
    let bytes = 0;
    const sink = new Writable({ write: (chunk, _, done) => ((bytes += chunk.length), done()) });
    const before = process.memoryUsage.rss();
    const { seconds } = await timed(() => run(createReadStream(input), sink));
    check(bytes, FILE_MB * MB);
    return { value: seconds, memory: process.resourceUsage().maxRSS * 1024 - before };
  },
  targets: [
    shareOfBaseline(0.9),
    bound(({ memory }) => ({
      title: 'Extra memory for that, at its peak',
      ours: figure(memory, 'bytes'),
      target: 'under 150 MB',
      met: memory.median < 150e6,
    })),
  ],
};

/** Each gives a function by which a thread calls `answer` some number of times, one after another. */
const ASKERS = {
  async rxthreads() {
    const { pool, callback } = await openPool();
    return (count, answer) => pool.tasks.ask(count, callback(answer)).result();
  },
  async comlink() {
    const { proxy, wrap } = await import('comlink');
    const { default: nodeEndpoint } = await import('comlink/dist/esm/node-adapter.mjs');
    const { ask } = wrap(nodeEndpoint(new Worker(workerFile('../comlink'))));
    return (count, answer) => ask(count, proxy(answer));
  },
};

const callbacks = {
  ...common,
  name: 'callback',
  title: "A callback's round trip",
  libs: Object.keys(ASKERS),
  unit: 'time',
  better: 'lower',
  async measure({ lib, ms }) {
    const [ask, count] = [await ASKERS[lib](), 2000];
    return warmMedian(ms, async () => {
      const { result, seconds } = await timed(() => ask(count, n => n + 1));
      check(result, count);
      return seconds / count;
    });
  },
  targets: [timesBestPeer(3)],
};

export const live = [inputFrom('input-generator', 'an async generator', upTo), pipe, callbacks];
