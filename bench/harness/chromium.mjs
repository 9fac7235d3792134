import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';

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

/** Serves two scripts of `browser/`, and gives `use` a function that opens the page in one more tab. */
export async function withTabs({ page: script, worker, isolated }, use) {
  const files = {
    '/': '<!doctype html><script src="page.js"></script>',
    '/page.js': await bundle(script),
    '/worker.js': await bundle(worker),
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
    const context = await browser.newContext();
    return await use(async () => {
      const page = await context.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      return page;
    });
  } finally {
    await browser.close();
  }
}

/** Gives what the page's `measure` makes of the request. */
export const inChromium = (scripts, request) =>
  withTabs(scripts, async openTab =>
    (await openTab()).evaluate(request => globalThis.measure(request), request),
  );
