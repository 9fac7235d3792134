import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  COMMON_SUITES,
  copySuitesTo,
  expectPassed,
  expectSkipsInManual,
  SUITES_FILE,
} from '../runtimes/copy';
import { installed, OFFLINE } from '../runtimes/install';
import { exec } from '../support';

const SUITES = [...COMMON_SUITES, 'What a runtime does its own way'];

const FLAGS = { bun: ['--no-install'], deno: ['run', '--allow-all', '--no-remote'] };

describe('In other runtimes', () => {
  let root: string;

  before(async () => {
    root = mkdtempSync(join(tmpdir(), 'rxthreads-runtimes-'));
    await copySuitesTo(root);
  });
  after(() => rmSync(root, { recursive: true, force: true }));

  for (const runtime of ['bun', 'deno'] as const)
    describe(runtime, () => {
      for (const suite of SUITES)
        it(suite, async () => {
          const args = [...FLAGS[runtime], join(root, SUITES_FILE), `^${suite}`];
          const env = { ...OFFLINE, DENO_DIR: join(root, 'deno'), RXTHREADS_TEST_ALL: '' };
          expectPassed(runtime, suite, await exec(installed(`.bin/${runtime}`), args, root, env));
        });

      it('skips only what the manual says it lacks', () => expectSkipsInManual(runtime));
    });
});
