import { expect } from 'chai';
import { createHash } from 'node:crypto';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { exec, fixture, folder } from '../support';
import { NO_TELEMETRY, useApp } from '../support/app';
import { useChromium } from '../support/browser';
import { afterTest } from '../support/cleanup';
import { freePort, startServer } from './serve';

/** Next.js asks the registry for its latest version. */
const OFFLINE = { NODE_OPTIONS: `--require ${JSON.stringify(fixture('loopback-only.cjs'))}` };

describe('A Next.js application', () => {
  const app = useApp('next');
  const visit = useChromium();
  const start = (command = 'start') =>
    startServer(
      ['node_modules/next/dist/bin/next', command, '-H', '127.0.0.1', '-p', '0'],
      app.root,
      OFFLINE,
    );
  const hash = (url: string) => fetch(`${url}/api/hash`, { method: 'POST', body: 'text' });

  async function expectRoutesToWork(url: string) {
    expect(await (await fetch(`${url}/api/primes?limit=100`)).text()).to.equal('25 primes');
    expect(await (await hash(url)).text()).to.equal(createHash('sha256').update('text').digest('hex'));
  }

  async function expectPageToWork(url: string) {
    const page = await visit(url);
    page.setDefaultTimeout(120_000);
    const shows = (text: RegExp) => page.locator('output', { hasText: text }).waitFor();
    await shows(/^25 primes$/);
    expect(page.workers()).to.have.length(1);
    await page.getByLabel('Limit').fill(String(1e12));
    await shows(/so far$/);
    await page.getByLabel('Limit').fill('1000');
    await shows(/^168 primes$/);
    return page;
  }

  /** Runs a copy of the standalone output, from where it can't see the application's packages. */
  async function startStandalone() {
    const root = folder();
    rmSync(join(root, 'node_modules'), { recursive: true });
    cpSync(join(app.root, '.next/standalone'), root, { recursive: true, verbatimSymlinks: true });
    return startServer(['server.js'], root, { HOSTNAME: '127.0.0.1', PORT: await freePort() });
  }

  it('builds with no warning', async () => {
    // One build serves both ways of starting.
    const env = { ...NO_TELEMETRY, ...OFFLINE, STANDALONE: '1' };
    const { code, stdout, stderr } = await exec('npm', ['run', 'build'], app.root, env);
    expect(code, stdout + stderr).to.equal(0);
    expect(stdout + stderr).not.to.match(/warning|rxthreads\/dist/i);
  });

  it("runs a client component's task in a Web Worker, and drops a stale one", async () => {
    (await expectPageToWork((await start()).url)).expectQuiet();
  });

  it("runs route handlers' pools, of a bundled worker and of a module's path", async () => {
    await expectRoutesToWork((await start()).url);
  });

  it("stops a route handler's task when its client leaves", async () => {
    const server = await start();
    await expectRoutesToWork(server.url);
    const client = new AbortController();
    fetch(`${server.url}/api/primes?limit=${1e12}`, { signal: client.signal }).catch(() => {});
    // By the time that a later request has been answered, that one has arrived.
    await hash(server.url);
    client.abort();
    await server.printed(/aborted by its signal/);
  });

  it('runs the page and both pools under next dev', async () => {
    const server = await start('dev');
    // It serves from a child process, which only an orderly stop ends.
    afterTest(() => server.stop());
    // A browser would not wait so long for the first compilation.
    expect((await fetch(server.url)).status).to.equal(200);
    await expectRoutesToWork(server.url);
    await expectPageToWork(server.url);
    expect(await server.stop()).not.to.match(/warning|error|rxthreads\/dist/i);
  });

  it('runs both pools from its standalone output', async () => {
    await expectRoutesToWork((await startStandalone()).url);
  });
});
