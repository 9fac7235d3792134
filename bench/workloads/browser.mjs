import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { besideBestPeer, bound, timesBestPeer } from '../harness/targets.mjs';
import { figure } from '../report/format.mjs';
import { fiftyRecords, pagesOfText } from '../values/ordinary.mjs';

const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

async function bundle(name) {
  const { build } = await import('esbuild');
  const entryPoints = [fileURLToPath(new URL(`../browser/${name}.js`, import.meta.url))];
  // workerpool names Node's modules in code that a browser never reaches.
  const external = ['os', 'worker_threads', 'child_process'];
  return (await build({ entryPoints, external, bundle: true, minify: true, write: false })).outputFiles[0]
    .text;
}

async function measureInChromium({ lib, threads, ms }, { kind, values, actor }, isolated) {
  const files = {
    '/': '<!doctype html><script src="page.js"></script>',
    '/page.js': await bundle(actor && lib === 'rxthreads' ? 'rxthreads-actor.page' : `${lib}.page`),
    '/worker.js': await bundle(`${lib}.worker`),
  };
  const server = createServer(({ url }, response) => {
    const type = url === '/' ? 'text/html' : 'text/javascript';
    response.writeHead(200, { 'Content-Type': type, ...(isolated ? ISOLATION : {}) }).end(files[url]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { chromium } = await import('playwright-core');
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  try {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    const json = JSON.stringify(values?.() ?? []);
    return await page.evaluate(request => globalThis.measure(request), { kind, threads, ms, json });
  } finally {
    await browser.close();
  }
}

const [noSlower, threeTimes] = [timesBestPeer(1), timesBestPeer(3)];

/** `kind` is the round that the page runs. `isolated` and `page` are the targets with and without shared memory. */
const LOADS = {
  records: {
    title: 'Echo of 50 records',
    kind: 'echo',
    values: fiftyRecords,
    isolated: noSlower,
    page: noSlower,
  },
  text: {
    title: 'Echo of 16 KB of text',
    kind: 'echo',
    values: pagesOfText,
    isolated: noSlower,
    page: noSlower,
  },
  // With no shared memory a tiny task is one message each way, for rxthreads as for any other.
  tiny: { title: 'Tiny tasks', kind: 'tiny', isolated: threeTimes, page: besideBestPeer },
  stream: { title: 'Progress stream', kind: 'stream', isolated: threeTimes, page: noSlower },
};

export const inBrowsers = [true, false].flatMap(isolated =>
  Object.entries(LOADS).map(([name, load]) => ({
    name: `${isolated ? 'isolated' : 'page'}-${name}`,
    group: 'chromium',
    title: `${load.title} in Chromium, ${isolated ? 'isolated' : 'with no shared memory'}`,
    libs: ['rxthreads', 'comlink', 'workerpool', 'observable-webworker'],
    unit: 'rate',
    better: 'higher',
    threads: load.kind === 'stream' ? [1] : [1, 2],
    charted: true,
    ownAdapters: true,
    measure: context => measureInChromium(context, load, isolated),
    targets: [isolated ? load.isolated : load.page],
  })),
);

export const actorsInBrowsers = [
  ['page-actor-calls', 'small calls, 1,000 in flight', 'tiny', threeTimes],
  ['page-actor-round-trip', 'calls, one at a time', 'single', noSlower],
].map(([name, what, kind, target]) => ({
  name,
  group: 'actors',
  title: `An actor's ${what}, in Chromium with no shared memory`,
  libs: ['rxthreads', 'comlink', 'observable-webworker'],
  unit: 'rate',
  better: 'higher',
  fixedThreads: [1],
  ownAdapters: true,
  measure: context => measureInChromium(context, { kind, actor: true }, false),
  targets: [target],
}));

export const typeAhead = {
  name: 'type-ahead',
  group: 'chromium',
  title: 'From the last of eight keystrokes to its result, in Chromium',
  libs: ['rxthreads', 'workerpool', 'observable-webworker'],
  unit: 'time',
  better: 'lower',
  fixedThreads: [2],
  ownAdapters: true,
  measure: context => measureInChromium(context, { kind: 'typing' }, false),
  targets: [
    noSlower,
    bound(({ value }) => ({ ours: figure(value, 'time'), target: 'under 400 ms', met: value.median < 0.4 })),
  ],
};
