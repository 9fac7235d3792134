import { expect } from 'chai';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { installed, OFFLINE } from '../runtimes/install';
import { SKIPS } from '../runtimes/skips';
import { exec, ROOT } from '../support';

/** Each is a run of its own, of the cases in `runtimes/suites.ts` whose titles begin so. */
const SUITES = [
  'a task on a thread',
  'a task in a process',
  'an actor',
  'fromWorker',
  'The locks of a thread that dies',
  'What a runtime does its own way',
];

const FLAGS = { bun: ['--no-install'], deno: ['run', '--allow-all', '--no-remote'] };

describe('In other runtimes', () => {
  let root: string;
  const suites = () => join(root, 'spec/support/suites.cjs');

  // In a copy, as Bun would follow this repository's tsconfig.json from `rxthreads` to the sources.
  before(async () => {
    root = mkdtempSync(join(tmpdir(), 'rxthreads-runtimes-'));
    for (const name of ['package.json', 'dist', 'spec/fixtures'])
      cpSync(join(ROOT, name), join(root, name), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
    await build({
      entryPoints: [join(ROOT, 'spec/runtimes/suites.ts')],
      outfile: suites(),
      bundle: true,
      platform: 'node',
      external: ['rxthreads', 'rxjs', 'esbuild', 'playwright-core'],
      tsconfigRaw: {},
      // The package's `sideEffects` would drop the suites that define themselves as they load.
      ignoreAnnotations: true,
    });
  });
  after(() => rmSync(root, { recursive: true, force: true }));

  for (const runtime of ['bun', 'deno'] as const)
    describe(runtime, () => {
      for (const suite of SUITES)
        it(suite, async () => {
          const args = [...FLAGS[runtime], suites(), `^${suite}`];
          const env = { ...OFFLINE, DENO_DIR: join(root, 'deno'), RXTHREADS_TEST_ALL: '' };
          const { code, stdout, stderr } = await exec(installed(`.bin/${runtime}`), args, root, env);
          expect(code, stdout + stderr).to.equal(0);
          expect(stdout).to.match(/^passed .*\nfinished\n$|^passed [^]*\nfinished\n$/m);
          const skips = Object.values(SKIPS[runtime])
            .flat()
            .filter(title => title.startsWith(suite));
          expect(stdout.match(/(?<=^skipped ).*/gm) ?? []).to.have.members(skips);
        });

      it('skips only what the manual says it lacks', () => {
        const manual = readFileSync(join(ROOT, 'docs/runtimes.md'), 'utf8').replaceAll('`', '');
        for (const row of Object.keys(SKIPS[runtime])) expect(manual).to.contain(`\n| ${row} `);
      });
    });
});
