import { expect } from 'chai';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';
import { afterTest } from './cleanup';
import { requireTool } from './tools';

const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** Serves a folder on a loopback port until the end of the test. */
export async function serveFolder(folder: string, isolated: boolean) {
  const server = createServer(async (request, response) => {
    const path = request.url === '/' ? '/index.html' : request.url!;
    const body = await readFile(join(folder, path)).catch(() => undefined);
    const type = { html: 'text/html', css: 'text/css' }[path.split('.').pop()!] ?? 'text/javascript';
    response.writeHead(body ? 200 : 404, { 'Content-Type': type, ...(isolated ? ISOLATION : {}) }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as any).port}/`;
}

/** Starts Chromium for the current suite. The function opens a page, whose errors and logs `expectQuiet` checks. */
export function useChromium() {
  let browser: Browser | undefined;
  before(async function () {
    const executablePath = requireTool(
      this,
      ['chromium', 'chromium-browser', 'google-chrome'],
      'sudo apt-get install chromium',
    );
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  after(() => browser?.close());

  return async (url: string) => {
    const [page, errors] = [await browser!.newPage(), [] as unknown[]];
    page.on('pageerror', error => errors.push(error));
    page.on('console', message => errors.push(message.text()));
    afterTest(() => page.close());
    await page.goto(url);
    return Object.assign(page, { expectQuiet: () => expect(errors).to.deep.equal([]) });
  };
}

export const PAGE =
  '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./page.js"></script>';
