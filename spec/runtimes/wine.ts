// Node's Windows build, under Wine.
import { expect } from 'chai';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, copyFileSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { requireTool } from '../support/tools';
import { copySuitesTo } from './copy';

/** Keeps Wine from offering to download Mono and Gecko, and from adding to the user's menus. */
const DISABLED = 'mscoree,mshtml,winemenubuilder.exe=';

/** With a space, as many folders on Windows have. */
const COPY = 'rx threads';

/**
 * Sets up a Wine of its own for the current suite, and ends all of its processes afterwards.
 * @returns what runs the cases of `suites.ts` whose titles begin with `suite`
 */
export function useWine(nodeExe: string) {
  let wine: string;
  let wineserver: string;
  let home: string | undefined;
  const onDriveC = (...path: string[]) => join(home!, 'prefix/drive_c', ...path);
  const env = () => ({
    ...process.env,
    WINEPREFIX: join(home!, 'prefix'),
    WINEDEBUG: '-all',
    WINEDLLOVERRIDES: `${DISABLED};taskkill.exe=n`,
    // Debian's Wine makes a folder here for its server, and leaves it.
    TMPDIR: home,
    DISPLAY: '',
    RXTHREADS_TEST_ALL: '',
  });

  /** Its output goes to files, as Node can't open a pipe that it inherits from Linux. */
  async function run(args: string[], cwd = home) {
    const paths = ['stdout', 'stderr'].map(name => join(home!, name));
    const files = paths.map(path => openSync(path, 'w'));
    const child = spawn(wine, args, { cwd, env: env(), stdio: ['ignore', ...files] });
    for (const file of files) closeSync(file);
    const [code] = await once(child, 'exit');
    const [stdout, stderr] = paths.map(path => readFileSync(path, 'utf8'));
    return { code, stdout, stderr };
  }

  /** A Node that is called as `taskkill /pid …` takes `/pid` for its script, which is `C:\pid.js`. */
  function replaceTaskkill() {
    copyFileSync(nodeExe, onDriveC('windows/system32/taskkill.exe'));
    copyFileSync(join(__dirname, 'wine/taskkill.cjs'), onDriveC('pid.js'));
  }

  function endProcesses() {
    for (const flag of ['-k', '-w']) spawnSync(wineserver, [flag], { env: env(), stdio: 'ignore' });
  }

  before(async function () {
    [wine, wineserver] = ['wine', 'wineserver'].map(name =>
      requireTool(this, [name], 'sudo apt-get install wine wine64'),
    );
    home = mkdtempSync(join(tmpdir(), 'rxthreads-wine-'));
    for (const command of ['wineboot -i', 'winecfg -v win10']) {
      const { code, stderr } = await run(command.split(' '));
      expect(code, `${command}: ${stderr}`).to.equal(0);
    }
    replaceTaskkill();
    mkdirSync(onDriveC(COPY));
    await copySuitesTo(onDriveC(COPY));
    copyFileSync(join(__dirname, 'wine/main.cjs'), onDriveC(COPY, 'main.cjs'));
  });

  // What one run leaves must not reach the next.
  afterEach(endProcesses);

  after(() => {
    if (!home) return;
    endProcesses();
    rmSync(home, { recursive: true, force: true });
  });

  return (suite: string) => run([nodeExe, 'main.cjs', `^${suite}`], onDriveC(COPY));
}
