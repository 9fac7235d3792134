import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { LINKS } from './link.mjs';

async function bundle(name) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(`../browser/${name}.js`, import.meta.url))],
    nodePaths: [LINKS],
    // The repository's tsconfig.json would send `rxthreads` to the sources, and not through its exports.
    tsconfigRaw: {},
    // workerpool and drive.mjs name Node's modules in code that a browser never reaches.
    external: ['os', 'worker_threads', 'child_process', 'node:crypto', 'node:worker_threads'],
    bundle: true,
    minify: true,
    write: false,
  });
  return outputFiles[0].text;
}

/** Opens a plain page, which has no shared memory, on two scripts of `browser/`. Chromium ends with this process. */
export async function openPage({ page: script, worker }) {
  const files = {
    '/': '<!doctype html><script src="page.js"></script>',
    '/page.js': await bundle(script),
    '/worker.js': await bundle(worker),
  };
  const server = createServer(({ url }, response) => {
    response
      .writeHead(200, { 'Content-Type': url === '/' ? 'text/html' : 'text/javascript' })
      .end(files[url]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  const page = await browser.newPage();
  page.on('pageerror', error => console.error(error));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  return page;
}
