import { expect } from 'chai';
import { join } from 'node:path';
import { exec, ROOT } from '../support';

export async function vite(root: string, outDir: string) {
  const { code, stderr } = await exec(process.execPath, [
    join(ROOT, 'node_modules/.bin/vite'),
    'build',
    root,
    '--outDir',
    outDir,
    '--emptyOutDir',
  ]);
  // On a busy machine, Vite also reports how slow its plugins were.
  expect([code, stderr.replace(/\[PLUGIN_TIMINGS][^]*?Learn more.*\s*/, '')]).to.deep.equal([0, '']);
}
