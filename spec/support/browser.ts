import { expect } from 'chai';
import { EventEmitter, once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import type { Browser, BrowserContextOptions } from 'playwright-core';
import { AsyncSubject } from 'rxjs';
import { afterTest } from './cleanup';
import { fixture, folder } from './index';
import { requireTool } from './tools';

const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** Emits the URL of each request to a served folder. */
export const fetched = new EventEmitter();

/**
 * Serves a folder on a loopback port until the end of the test. It is also a gate for a page with no shared memory:
 * a request for `/gate/pass` is answered only after one for `/gate/open`.
 */
export async function serveFolder(root: string, isolated: boolean) {
  const gate = new AsyncSubject<void>();
  const server = createServer(async (request, response) => {
    if (request.url?.startsWith('/gate/')) {
      if (request.url === '/gate/open') gate.complete();
      gate.subscribe({ complete: () => response.end() });
      return;
    }
    const path = request.url === '/' ? '/index.html' : request.url!;
    fetched.emit(`http://${request.headers.host}${path}`);
    const body = await readFile(join(root, path)).catch(() => undefined);
    const type =
      { html: 'text/html', css: 'text/css', wasm: 'application/wasm' }[path.split('.').pop()!] ??
      'text/javascript';
    const headers = { 'Content-Type': type, 'Access-Control-Allow-Origin': '*', ...(isolated && ISOLATION) };
    response.writeHead(body ? 200 : 404, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as any).port}/`;
}

/** Opens a page until the end of the test. */
export type Visit = (
  url: string,
  isolated?: boolean,
) => Promise<{ evaluate(code: string): Promise<unknown>; expectQuiet(): void }>;

/** A small phone with a touch screen, for `useChromium`. */
export const PHONE = { viewport: { width: 360, height: 640 }, isMobile: true, hasTouch: true };

/** Starts Chromium for the current suite. The function opens a page, whose errors and logs `expectQuiet` checks. */
export function useChromium(device?: BrowserContextOptions) {
  let browser: Browser | undefined;
  before(async function () {
    const executablePath = requireTool(
      this,
      ['chromium', 'chromium-browser', 'google-chrome'],
      'sudo apt-get install chromium',
    );
    const { chromium } = await import('playwright-core');
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  after(() => browser?.close());

  return async (url: string) => {
    const [page, errors] = [await browser!.newPage(device), [] as unknown[]];
    page.on('pageerror', error => errors.push(error));
    page.on('console', message => errors.push(message.text()));
    afterTest(() => page.close());
    await page.goto(url);
    return Object.assign(page, { expectQuiet: () => expect(errors).to.deep.equal([]) });
  };
}

export const PAGE =
  '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./page.js"></script>';

let bundles: Promise<Record<string, string>> | undefined;

async function bundleFixtures() {
  const entryPoints = ['page.js', 'worker.js', 'values.js'].map(name => join(fixture('web'), name));
  const options = { entryPoints, outdir: 'out', bundle: true, tsconfigRaw: {} };
  const { build } = await import('esbuild');
  const { outputFiles } = await build({ ...options, format: 'esm', write: false });
  return Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
}

/** Gives `body` a kit whose `open` starts an actor. Like `body`, it can be sent to a page as source text. */
export const withActors = (body: (kit: any) => unknown) =>
  Object.assign((kit: any) => body({ ...kit, open: (options?: object) => kit.actorOf(options).start() }), {
    toString: () => `kit => (${body})({ ...kit, open: options => kit.actorOf(options).start() })`,
  });

/** Gives a way to define tests that run `body` in the page of `fixtures/web`, and compare what it returns. */
export const testsInPage =
  (visit: Visit, isolated: boolean) =>
  (title: string, expected: unknown, body: (kit: any, variant: any) => unknown, variant?: unknown) =>
    it(title, async () => {
      const outdir = folder({ 'index.html': PAGE, ...(await (bundles ??= bundleFixtures())) });
      const page = await visit(await serveFolder(outdir, isolated), isolated);
      expect(await page.evaluate('crossOriginIsolated')).to.equal(isolated);
      expect(await page.evaluate(`(${body})(kit, ${JSON.stringify(variant)})`)).to.deep.equal(expected);
      if (!/Settles|ERR_|fromWorker|worker's error|AbortError once its task/.test(title)) page.expectQuiet();
    });
