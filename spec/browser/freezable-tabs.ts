// Playwright makes each page believe that it has the focus, and Chromium freezes no such page. So this speaks DevTools' protocol itself.
import { spawn, type ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { requireTool } from '../support/tools';
import type { NewTab } from './tabs';

const FLAGS = [
  '--headless',
  '--no-sandbox',
  '--disable-gpu',
  '--disable-background-networking',
  '--disable-background-timer-throttling',
  '--remote-debugging-pipe',
];

/** Starts Chromium for the current suite. Its tabs have `setState`. */
export function useFreezableTabs(): NewTab {
  const heard = new EventEmitter();
  let browser: ChildProcess | undefined;
  let profile: string;
  let lastId = 0;

  async function send(method: string, params: object = {}, sessionId?: string) {
    lastId++;
    (browser!.stdio[3] as Writable).write(`${JSON.stringify({ id: lastId, method, params, sessionId })}\0`);
    const [{ result, error }] = await once(heard, String(lastId));
    if (error) throw new Error(error.message);
    return result;
  }

  before(function () {
    const path = requireTool(
      this,
      ['chromium', 'chromium-browser', 'google-chrome'],
      'sudo apt-get install chromium',
    );
    profile = mkdtempSync(join(tmpdir(), 'rxthreads-profile-'));
    browser = spawn(path, [...FLAGS, `--user-data-dir=${profile}`, 'about:blank'], {
      stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
    });
    let unread = '';
    browser.stdio[4]!.on('data', chunk => {
      const texts = (unread + chunk).split('\0');
      unread = texts.pop()!;
      for (const message of texts.map(text => JSON.parse(text)))
        heard.emit(String(message.id ?? `${message.sessionId} ${message.method}`), message);
    });
  });

  after(async () => {
    if (!browser) return;
    await Promise.race([once(browser, 'exit'), send('Browser.close').then(() => once(browser!, 'exit'))]);
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  });

  return async () => {
    const { targetId } = await send('Target.createTarget', { url: 'about:blank' });
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
    const load = (method: string, params?: object) =>
      Promise.all([once(heard, `${sessionId} Page.loadEventFired`), send(method, params, sessionId)]);
    await send('Page.enable', {}, sessionId);
    return {
      goto: url => load('Page.navigate', { url }),
      reload: () => load('Page.reload'),
      close: () => send('Target.closeTarget', { targetId }),
      setState: state => send('Page.setWebLifecycleState', { state }, sessionId),
      async evaluate(expression) {
        const options = { expression, awaitPromise: true, returnByValue: true };
        const { result, exceptionDetails } = await send('Runtime.evaluate', options, sessionId);
        if (exceptionDetails) throw new Error(result.description);
        return result.value;
      },
    };
  };
}
