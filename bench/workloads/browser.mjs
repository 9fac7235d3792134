import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { timesBestPeer } from '../harness/targets.mjs';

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

async function measureInChromium({ lib, threads, ms }, kind, isolated) {
  const files = {
    '/': '<!doctype html><script src="page.js"></script>',
    '/page.js': await bundle(`${lib}.page`),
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
    return await page.evaluate(request => globalThis.measure(request), { kind, threads, ms });
  } finally {
    await browser.close();
  }
}

export const inBrowsers = [true, false].flatMap(isolated =>
  Object.entries({ tiny: 'Tiny tasks', stream: 'Progress stream' }).map(([kind, title]) => ({
    name: `${isolated ? 'isolated' : 'page'}-${kind}`,
    title: `${title} in Chromium, ${isolated ? 'isolated' : 'with no shared memory'}`,
    libs: ['rxthreads', 'comlink', 'workerpool', 'observable-webworker'],
    unit: 'rate',
    better: 'higher',
    threads: kind === 'stream' ? [1] : [1, 2],
    charted: true,
    ownAdapters: true,
    measure: context => measureInChromium(context, kind, isolated),
    targets: [timesBestPeer(isolated ? 3 : 1)],
  })),
);
