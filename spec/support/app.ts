import { expect } from 'chai';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { exec, ROOT } from './index';
import { npmInstall, tarball } from './install';

export const NO_TELEMETRY = {
  NG_CLI_ANALYTICS: 'false',
  NEXT_TELEMETRY_DISABLED: '1',
  DO_NOT_TRACK: '1',
  NO_COLOR: '1',
};

/** For the current suite, installs a copy of one of `demos/apps`, with the packed package. */
export function useApp(name: string) {
  const app = {
    root: '',
    /** Runs one of its scripts, expects it to succeed, and gives what it printed. */
    async run(script: string, ...args: string[]) {
      const { code, stdout, stderr } = await exec(
        'npm',
        ['run', script, '--', ...args],
        app.root,
        NO_TELEMETRY,
      );
      expect(code, stdout + stderr).to.equal(0);
      return stdout + stderr;
    },
  };
  before(() => {
    app.root = mkdtempSync(join(tmpdir(), `rxthreads-${name}-`));
    cpSync(join(ROOT, 'demos/apps', name), app.root, {
      recursive: true,
      filter: path => basename(path) !== 'node_modules',
    });
    npmInstall(['ci'], app.root, NO_TELEMETRY);
    npmInstall(['install', '--no-save', tarball()], app.root, NO_TELEMETRY);
  });
  after(() => rmSync(app.root, { recursive: true, force: true }));
  return app;
}
