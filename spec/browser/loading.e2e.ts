import { expect } from 'chai';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import { folder, ROOT } from '../support';
import { PAGE, serveFolder, useChromium } from '../support/browser';
import { afterTest } from '../support/cleanup';
import { vite } from './bundle';

const COEP = { 'Cross-Origin-Embedder-Policy': 'require-corp' };
const ISOLATION = { ...COEP, 'Cross-Origin-Opener-Policy': 'same-origin' };

const KIT = `
  import { attach, createPool, fromWorker, spawn } from 'rxthreads';
  import { firstValueFrom } from 'rxjs';
  const worker = () => new Worker('worker.js', { type: 'module' });
  const classic = () => new Worker('worker.js');
  const shared = () => new SharedWorker('worker.js', { type: 'module', name: Math.random() });
  const pool = createPool(worker);
  const add = ({ tasks }) => tasks.add(1, 2).result();
  const ways = {
    pool: () => add(pool).finally(() => pool.recycle()),
    classic: () => add(createPool(classic)),
    spawn: () => spawn(worker).start().then(add),
    fromWorker: () => firstValueFrom(fromWorker(worker)).then(() => 3),
    attach: startTimeout => attach(shared, { startTimeout }).start().then(add),
  };
  globalThis.attempt = (way, ...args) => ways[way](...args).catch(error => error.code + ': ' + error.message);`;

const WORKER = `
  import { expose } from 'rxthreads/worker';
  expose({ add: (a, b) => a + b });`;

async function bundle(contents: string) {
  const stdin = { contents, resolveDir: ROOT };
  const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false, tsconfigRaw: {} });
  return outputFiles[0].text;
}

type Reply = { status?: number; headers?: object; body?: string };

describe('A worker of a page', function () {
  this.timeout(60_000);
  const visit = useChromium();

  /** Opens a page. A test may replace `site.worker`, as a deployment does. */
  async function open(pageHeaders: object, worker: Reply = {}) {
    const [script, workerScript] = await Promise.all([bundle(KIT), bundle(WORKER)]);
    const site = { worker };
    const server = createServer(({ url }, response) => {
      const replies: Record<string, Reply> = {
        '/': { headers: { 'Content-Type': 'text/html', ...pageHeaders }, body: PAGE },
        '/page.js': { body: script },
        '/worker.js': site.worker,
      };
      const { status = 200, headers, body = workerScript } = replies[url!] ?? { status: 404 };
      response.writeHead(status, { 'Content-Type': 'text/javascript', ...headers }).end(body);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    afterTest(() => server.close().closeAllConnections());
    const page = await visit(`http://127.0.0.1:${(server.address() as any).port}/`);
    const attempt = (...args: unknown[]) => page.evaluate(`attempt(...${JSON.stringify(args)})`);
    return { site, attempt };
  }

  const CAUSES: Record<string, [object, Reply, string]> = {
    "lacks an isolated page's header": [
      ISOLATION,
      {},
      'isolated, so the file too must be served with a Cross-Origin-Embedder-Policy header',
    ],
    'lacks the header of a page that is not isolated': [
      COEP,
      {},
      'If this page has a Cross-Origin-Embedder-Policy header',
    ],
    'is blocked by a policy': [
      { 'Content-Security-Policy': "worker-src 'none'" },
      {},
      'Content Security Policy (worker-src)',
    ],
    'is answered with 503': [{}, { status: 503 }, 'an error from the server'],
  };
  for (const [title, [pageHeaders, reply, advice]] of Object.entries(CAUSES)) {
    it(`names that cause if its file ${title}`, async () => {
      const { attempt } = await open(pageHeaders, reply);
      for (const way of ['pool', 'classic', 'spawn', 'fromWorker'])
        expect(await attempt(way), way)
          .to.match(/^ERR_TASK_LOAD_FAILED/)
          .and.include(advice)
          .and.not.include('Fix that');
    });
  }

  it('is not said to need the header if it is a SharedWorker, which loads without it', async () => {
    const { site, attempt } = await open(ISOLATION, { status: 503 });
    expect(await attempt('attach'))
      .to.include('new SharedWorker(new URL(')
      .and.not.include('Embedder');
    site.worker = {};
    expect(await attempt('attach')).to.equal(3);
  });

  it('says to write its URL in place, if Vite shipped its TypeScript as it was', async () => {
    const out = join(folder(), 'out');
    const root = folder({
      'index.html': PAGE,
      'worker.ts': WORKER.replace('(a, b)', '(a: number, b: number)'),
      'page.js': `
        import { createPool } from 'rxthreads';
        const url = new URL('./worker.ts', import.meta.url);
        const pool = createPool(() => new Worker(url, { type: 'module' }));
        globalThis.message = pool.tasks.add(1, 2).result().catch(error => error.message);`,
    });
    await vite(root, out);
    const page = await visit(await serveFolder(out, false));
    expect(await page.evaluate('message')).to.include(
      'new Worker(new URL(…, import.meta.url)) is written in one piece',
    );
  });

  const REMOVED: Record<string, Reply> = {
    'a 404': { status: 404 },
    "the site's HTML": { headers: { 'Content-Type': 'text/html' }, body: PAGE },
  };
  for (const [title, removed] of Object.entries(REMOVED)) {
    for (const way of ['pool', 'classic', 'spawn', 'fromWorker', 'attach']) {
      it(`says that its file loaded before, once that gets ${title}, and a retry can succeed: ${way}`, async () => {
        const { site, attempt } = await open({});
        expect(await attempt(way)).to.equal(3);
        site.worker = removed;
        expect(await attempt(way)).to.match(/^ERR_TASK_LOAD_FAILED.*loaded before.*retry.*reload/);
        site.worker = {};
        expect(await attempt(way)).to.equal(3);
      });
    }
  }

  it('outlives the removal of a file that was cached as immutable', async () => {
    const headers = { ...COEP, 'Cache-Control': 'public, max-age=31536000, immutable' };
    const { site, attempt } = await open(ISOLATION, { headers });
    expect(await attempt('pool')).to.equal(3);
    site.worker = { status: 404 };
    expect(await attempt('pool')).to.equal(3);
  });

  it('says to reorder, if a SharedWorker awaits before it imports rxthreads', async () => {
    const wait = 'await new Promise(resolve => setTimeout(resolve, 200));';
    const slowImport = `import 'data:text/javascript,${wait}';`;
    const { site, attempt } = await open({}, { body: await bundle(slowImport + WORKER) });
    expect(await attempt('attach', 1000)).to.include(
      'import rxthreads/worker before any module that has a top-level await',
    );
    site.worker = { body: await bundle(WORKER + slowImport) };
    expect(await attempt('attach')).to.equal(3);
  });

  const REJECT = 'Promise.reject(new Error("stray"))';
  const THROW = 'throw new Error("stray")';
  /** What goes wrong, and how the worker hears of that. `handles` says whether it prevents the default. */
  const LISTENERS = {
    'an unhandledrejection listener': [REJECT, "addEventListener('unhandledrejection', hear)"],
    onunhandledrejection: [REJECT, 'self.onunhandledrejection = hear'],
    'an error listener': [THROW, "addEventListener('error', hear)"],
    onerror: [THROW, 'self.onerror = () => { finish(); return handles; }'],
  };
  for (const [title, [trouble, listen]] of Object.entries(LISTENERS)) {
    it(`finishes its task only if ${title}, added after expose, prevents the default`, async () => {
      const workerThat = async (handles: boolean) => ({
        body: await bundle(`
          import { expose } from 'rxthreads/worker';
          const handles = ${handles};
          let finish;
          const add = (a, b) => new Promise(resolve => {
            finish = () => setTimeout(resolve, 0, a + b);
            setTimeout(() => { ${trouble} });
          });
          function hear(event) {
            if (handles) event.preventDefault();
            finish();
          }
          expose({ add });
          ${listen}`),
      });
      const { site, attempt } = await open({}, await workerThat(true));
      expect(await attempt('pool')).to.equal(3);
      site.worker = await workerThat(false);
      expect(await attempt('pool')).to.match(/^ERR_TASK_CRASHED.*stray/);
    });
  }
});
