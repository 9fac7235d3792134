import { expect } from 'chai';
import { pathToFileURL } from 'node:url';
import type { NewTab } from '../browser/tabs';
import type { Visit } from '../support/browser';
import { requireTool } from '../support/tools';
import { installed } from './install';

/** What Firefox would still fetch by itself. Puppeteer's own profile turns off updates, telemetry and the rest. */
const NO_NETWORK = {
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'app.normandy.enabled': false,
  'browser.region.network.url': '',
  'dom.push.connection.enabled': false,
  'media.gmp-manager.updateEnabled': false,
};

/** Spare processes, and pages that are kept for going back, only slow the tests. */
const FEW_PROCESSES = {
  'dom.ipc.processPrelaunch.enabled': false,
  'browser.sessionhistory.max_total_viewers': 0,
};

/** Starts Firefox for the current suite. */
export function useFirefox(): { visit: Visit; newTab: NewTab } {
  let browser: any, page: any;
  const errors: unknown[] = [];
  before(async function () {
    const executablePath = requireTool(this, ['firefox-esr', 'firefox'], 'sudo apt-get install firefox-esr');
    // Its ES modules, as ts-node can't resolve what its CommonJS requires.
    const entry = installed('puppeteer-core/lib/esm/puppeteer/puppeteer-core.js');
    const { launch } = await import(pathToFileURL(entry).href);
    browser = await launch({
      browser: 'firefox',
      executablePath,
      extraPrefsFirefox: { ...NO_NETWORK, ...FEW_PROCESSES },
      timeout: 120_000,
    });
    // One tab for all, as a new one takes seconds. Leaving a page ends its workers.
    page = await browser.newPage();
    page.on('pageerror', (error: unknown) => errors.push(error));
    page.on('console', (message: any) => errors.push(message.text()));
  });
  after(() => browser?.close());

  const visit: Visit = async url => {
    errors.length = 0;
    await page.goto(url);
    return { evaluate: code => page.evaluate(code), expectQuiet: () => expect(errors).to.deep.equal([]) };
  };
  return { visit, newTab: () => browser.newPage() };
}
