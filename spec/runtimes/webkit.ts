// WebKit's GTK port, through its WebDriver and a virtual display.
import { expect } from 'chai';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../apps/serve';
import { fetched, type Visit } from '../support/browser';
import { requireTool } from '../support/tools';

const ADVICE = 'sudo apt-get install webkit2gtk-driver xvfb xauth';

/** Runs in the page. WebDriver carries only JSON, and says nothing of what a page logs, so this replies with source text. */
async function evaluateInPage(code: string, reply: (text: string) => void) {
  const page = globalThis as any;
  const logged: string[] = [];
  for (const type of ['error', 'unhandledrejection'])
    page.addEventListener(type, ({ message, reason }) => logged.push(`${message ?? reason}`));
  for (const level of ['log', 'warn', 'error']) console[level] = (...args) => logged.push(args.join(' '));
  const spell = (value: any): string => {
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (value instanceof Date) return `new Date(${value.getTime()})`;
    if (Array.isArray(value)) return `[${value.map(spell)}]`;
    if (typeof value !== 'object' || value === null) return String(value);
    return `({${Object.entries(value).map(([key, item]) => `${spell(key)}: ${spell(item)}`)}})`;
  };
  try {
    reply(spell({ value: await (0, eval)(code), logged }));
  } catch (error: any) {
    reply(spell({ thrown: `${error}\n${error?.stack}`, logged }));
  }
}

/** Starts WebKit for the current suite. It has a `SharedArrayBuffer` only if told to, and then on every page. */
export function useWebKit({ sharedMemory }: { sharedMemory: boolean }): Visit {
  let driver: ChildProcess | undefined;
  let home: string;
  let address: string;

  let unanswered = 0;

  async function send(path: string, body?: object) {
    unanswered++;
    const request = { method: body ? 'POST' : 'GET', body: JSON.stringify(body) };
    const response = await fetch(address + path, request).finally(() => unanswered--);
    const { value } = (await response.json()) as any;
    if (!response.ok) throw new Error(`WebKit's driver refused ${path}: ${value.error}. ${value.message}`);
    return value;
  }
  const succeeds = (request: Promise<unknown>) => request.catch(() => false);

  before(async function () {
    const [display, program] = ['xvfb-run', 'WebKitWebDriver'].map(name => requireTool(this, [name], ADVICE));
    const port = await freePort();
    home = mkdtempSync(join(tmpdir(), 'rxthreads-webkit-'));
    driver = spawn(display, ['-a', program, '--host=127.0.0.1', `--port=${port}`], {
      // In a group of its own, so that the display and the browser end with it.
      detached: true,
      stdio: 'ignore',
      env: {
        ...process.env,
        HOME: home,
        TMPDIR: home,
        WEBKIT_DISABLE_COMPOSITING_MODE: '1',
        ...(sharedMemory && { JSC_useSharedArrayBuffer: '1' }),
      },
    });
    address = `http://127.0.0.1:${port}`;
    while (!(await succeeds(send('/status')))) {
      expect(driver.exitCode, "the exit code of WebKit's driver").to.equal(null);
      await sleep(50);
    }
    const alwaysMatch = { pageLoadStrategy: 'none', timeouts: { script: 40_000 } };
    address += `/session/${(await send('/session', { capabilities: { alwaysMatch } })).sessionId}`;
  });

  after(async () => {
    if (driver?.exitCode !== null) return;
    process.kill(-driver.pid!);
    await once(driver, 'exit');
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });

  // One tab for all. Leaving a page ends its workers.
  return async url => {
    // Or each later test would wait out its whole limit.
    expect(unanswered, 'the commands that an earlier test has left stuck').to.equal(0);
    // The driver never answers a script that it gets while the tab is moving to another process.
    await Promise.all([once(fetched, `${url}page.js`), send('/url', { url })]);
    const script = 'return location.href === arguments[0] && document.readyState === "complete"';
    while (!(await succeeds(send('/execute/sync', { script, args: [url] })))) await sleep(20);
    const logged: string[] = [];
    return {
      async evaluate(code) {
        const script = `(${evaluateInPage})(...arguments)`;
        const outcome = (0, eval)(await send('/execute/async', { script, args: [code] }));
        logged.push(...outcome.logged);
        if (outcome.thrown) throw new Error(outcome.thrown);
        return outcome.value;
      },
      expectQuiet: () => expect(logged).to.deep.equal([]),
    };
  };
}
