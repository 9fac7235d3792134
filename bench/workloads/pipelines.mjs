import { appendFileSync, createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { check, timed } from '../harness/drive.mjs';
import { mainThreadStopwatch, stopwatch } from '../harness/meters.mjs';
import { bound, timesBestPeer } from '../harness/targets.mjs';
import { figure, quantity } from '../report/format.mjs';
import { convert, recordOf } from '../workers/pipelines/records.mjs';

const BLOCK_RECORDS = 10_000;
/** About a disk over USB. */
const SINK_BYTES_PER_MS = 50_000;

const workerFile = name => new URL(`../workers/pipelines/${name}.mjs`, import.meta.url);

function writeRecords(bytes) {
  const folder = mkdtempSync(join(tmpdir(), 'rxthreads-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const lines = Array.from({ length: BLOCK_RECORDS }, (_, id) => `${JSON.stringify(recordOf(id))}\n`);
  const [path, block] = [join(folder, 'records.ndjson'), Buffer.from(lines.join(''))];
  const blocks = Math.ceil(bytes / block.length);
  for (let i = 0; i < blocks; i++) appendFileSync(path, block);
  return { path, records: blocks * BLOCK_RECORDS, converted: blocks * convert(block).length };
}

/** The file, some times over, in chunks that end with a line. */
async function* wholeLines(path, times) {
  let rest = Buffer.alloc(0);
  for (let i = 0; i < times; i++)
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 18 })) {
      const end = chunk.lastIndexOf(10) + 1;
      yield Buffer.concat([rest, chunk.subarray(0, end)]);
      rest = chunk.subarray(end);
    }
}

/** Each gives a function from chunks to their conversions, in order. */
const CONVERTERS = {
  async rxthreads(threads) {
    const { createPool, parallelFrom } = await import('../../dist/index.js');
    const pool = createPool(workerFile('rxthreads'), { minThreads: threads, maxThreads: threads });
    await pool.ready();
    return chunks => parallelFrom(chunks, chunk => pool.tasks.convert(chunk));
  },
  async piscina(threads) {
    const { Piscina } = await import('piscina');
    const pool = new Piscina({
      filename: workerFile('records').href,
      minThreads: threads,
      maxThreads: threads,
    });
    await Promise.all(Array.from({ length: threads }, () => pool.run(new Uint8Array())));
    return chunks => Readable.from(chunks).map(chunk => pool.run(chunk), { concurrency: 2 * threads });
  },
};

function slowSink() {
  let due = 0;
  const sink = new Writable({
    write(chunk, _, done) {
      sink.bytes += chunk.length;
      // A timer that fires late is made up for, but time spent idle is not.
      due = Math.max(due, performance.now() - 2) + chunk.length / SINK_BYTES_PER_MS;
      setTimeout(done, due - performance.now());
    },
  });
  return Object.assign(sink, { bytes: 0 });
}

const common = { group: 'pipelines', ownAdapters: true, unit: 'time', better: 'lower' };

const ndjson = (name, size, times, libs) => ({
  ...common,
  name,
  title: `${size} of NDJSON, transformed in parallel and written in order to a slow sink`,
  libs,
  fixedThreads: [2],
  patienceMs: times * 60_000,
  prepare: () => writeRecords(500e6),
  async measure({ lib, threads, input }) {
    const [run, sink] = [await CONVERTERS[lib](threads), slowSink()];
    const before = process.memoryUsage.rss();
    const { seconds } = await timed(() => pipeline(run(wholeLines(input.path, times)), sink));
    check(sink.bytes, input.converted * times);
    return { value: seconds, memory: process.resourceUsage().maxRSS * 1024 - before };
  },
  targets: [
    timesBestPeer(1),
    bound(({ memory }) => ({
      title: `Extra memory for those ${size}, at its peak`,
      ours: figure(memory, 'bytes'),
      target: 'under 200 MB',
      met: memory.median < 200e6,
    })),
  ],
});

const stages = {
  ...common,
  name: 'stages',
  title: 'Three stages of records, each a task',
  libs: ['rxthreads'],
  fixedThreads: [3],
  prepare: () => writeRecords(100e6),
  async measure({ threads, input }) {
    const { createPool } = await import('../../dist/index.js');
    const pool = createPool(workerFile('rxthreads'), { minThreads: threads, maxThreads: threads });
    await pool.ready();
    const { parse, enrich, total } = pool.tasks;
    const [read, readMain] = [stopwatch(), mainThreadStopwatch()];
    check(await total(enrich(parse(input.path))).result(), input.records);
    const [{ elapsed, cpu }, main] = [read(), readMain()];
    return { value: elapsed, cpu, mainCpu: main, mainShare: main / cpu };
  },
  targets: [
    bound(({ mainShare }) => ({
      title: "Three stages of records, each a task: the main thread's share of the CPU time",
      ours: quantity(mainShare.median, 'share'),
      target: 'under 10%',
      met: mainShare.median < 0.1,
    })),
  ],
};

export const pipelines = [
  ndjson('ndjson', '500 MB', 1, Object.keys(CONVERTERS)),
  ndjson('ndjson-large', '5 GB', 10, ['rxthreads']),
  stages,
];
