import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fixture, ROOT } from './index';
import { requireTool } from './tools';

/** Compiles a file of `fixtures/stopping` before the suite. @returns what gives its path */
export function useAddon(source = 'addon.cc') {
  let folder: string | undefined;
  before(function () {
    this.timeout(120_000);
    const compiler = requireTool(this, ['c++'], 'apt-get install g++');
    folder = mkdtempSync(join(tmpdir(), 'rxthreads-addon-'));
    execFileSync(compiler, [
      ...['-std=c++20', '-shared', '-fPIC', '-fexceptions', '-DNAPI_CPP_EXCEPTIONS'],
      ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
      `-I${join(dirname(process.execPath), '../include/node')}`,
      // A Node that links to a separate libuv has that library's headers here.
      `-I${join(dirname(process.execPath), '../include')}`,
      `-I${join(ROOT, 'node_modules/node-addon-api')}`,
      ...[fixture(`stopping/${source}`), '-o', join(folder, 'addon.node')],
    ]);
  });
  after(() => folder && rmSync(folder, { recursive: true }));
  return () => join(folder!, 'addon.node');
}
