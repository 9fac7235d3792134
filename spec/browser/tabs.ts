import { basename, join } from 'node:path';
import type { Browser } from 'playwright-core';
import { PAGE, serveFolder } from '../support/browser';
import { afterTest } from '../support/cleanup';
import { fixture, folder } from '../support/index';
import { requireTool } from '../support/tools';

/** What Playwright's pages and Puppeteer's have in common. */
interface Page {
  goto(url: string): Promise<unknown>;
  reload(): Promise<unknown>;
  close(): Promise<unknown>;
  evaluate(code: string): Promise<unknown>;
  /** Only those of `useFreezableTabs` have it. */
  setState?(state: 'frozen' | 'active'): Promise<unknown>;
}

/** Opens an empty tab, which shares its locks and channels with the others. */
export type NewTab = () => Promise<Page>;

/** Starts Chromium for the current suite, with the back/forward cache that Playwright would turn off. */
export function useChromiumTabs(): NewTab {
  let browser: Browser | undefined;
  let newTab: NewTab;
  before(async function () {
    const executablePath = requireTool(
      this,
      ['chromium', 'chromium-browser', 'google-chrome'],
      'sudo apt-get install chromium',
    );
    const { chromium } = await import('playwright-core');
    browser = await chromium.launch({
      executablePath,
      args: ['--disable-gpu', '--disable-quic'],
      ignoreDefaultArgs: ['--disable-back-forward-cache'],
    });
    const context = await browser.newContext();
    newTab = () => context.newPage();
  });
  after(() => browser?.close());
  return () => newTab();
}

let bundles: Promise<Record<string, string>> | undefined;

async function bundleFixtures() {
  const entryPoints = ['page', 'worker', 'receiver', 'shared', 'frame'].map(name =>
    join(fixture('tabs'), `${name}.js`),
  );
  const { build } = await import('esbuild');
  const options = { entryPoints, outdir: 'out', bundle: true, tsconfigRaw: {} };
  const { outputFiles } = await build({ ...options, format: 'esm', write: false });
  return Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
}

/** Serves `fixtures/tabs` at an origin of this test's own, and gives a way to open tabs there. */
export async function site(newTab: NewTab, isolated: boolean) {
  const away = '<!doctype html><link rel="icon" href="data:,">';
  const pages = { 'index.html': PAGE, 'frame.html': PAGE.replace('page.js', 'frame.js'), 'away.html': away };
  const url = await serveFolder(folder({ ...pages, ...(await (bundles ??= bundleFixtures())) }), isolated);
  const open = async () => {
    const page = await newTab();
    let closed: Promise<unknown> | undefined;
    const close = () => (closed ??= page.close());
    afterTest(close);
    await page.goto(url);
    return {
      close,
      reload: () => page.reload(),
      leave: () => page.goto(`${url}away.html`),
      freeze: () => page.setState!('frozen'),
      resume: () => page.setState!('active'),
      enter: () => page.goto(url),
      evaluate: (code: string) => page.evaluate(code),
      /** `body` is sent as source text, so it uses nothing but its arguments. */
      run: (body: (kit: any, value: any) => unknown, value?: unknown): Promise<any> =>
        page.evaluate(`(${body})(kit, ${JSON.stringify(value)})`),
    };
  };
  return Object.assign(open, { origin: new URL(url).origin });
}

export type Tab = Awaited<ReturnType<Awaited<ReturnType<typeof site>>>>;
