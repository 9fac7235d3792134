import { expect } from 'chai';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from '../support';
import { SKIPS, type Runtime } from './skips';

/** Where a copy has the bundle of `suites.ts`. From there, the helpers find the copy's fixtures. */
export const SUITES_FILE = 'spec/support/suites.cjs';

/** Fills a folder with the built package and the suites. Bun would follow this repository's tsconfig.json to the sources. */
export async function copySuitesTo(root: string) {
  for (const name of ['package.json', 'dist', 'spec/fixtures'])
    cpSync(join(ROOT, name), join(root, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'), 'junction');
  await build({
    entryPoints: [join(ROOT, 'spec/runtimes/suites.ts')],
    outfile: join(root, SUITES_FILE),
    bundle: true,
    platform: 'node',
    external: ['rxthreads', 'rxjs', 'esbuild', 'playwright-core'],
    tsconfigRaw: {},
    // The package's `sideEffects` would drop the suites that define themselves as they load.
    ignoreAnnotations: true,
  });
}

/** Checks a run of the cases whose titles begin with `suite`. */
export function expectPassed(
  runtime: Runtime,
  suite: string,
  ran: { code: unknown; stdout: string; stderr: string },
) {
  const { code, stdout, stderr } = ran;
  expect(code, stdout + stderr).to.equal(0);
  expect(stdout).to.match(/^passed .*\nfinished\n$|^passed [^]*\nfinished\n$/m);
  const skips = Object.values(SKIPS[runtime])
    .flat()
    .filter(title => title.startsWith(suite));
  expect(stdout.match(/(?<=^skipped ).*/gm) ?? []).to.have.members(skips);
}

export function expectSkipsInManual(runtime: Runtime) {
  const manual = readFileSync(join(ROOT, 'docs/runtimes.md'), 'utf8').replaceAll('`', '');
  for (const row of Object.keys(SKIPS[runtime])) expect(manual).to.contain(`\n| ${row} `);
}

/** What every runtime runs. Each is a run of its own, of the cases in `runtimes/suites.ts` whose titles begin so. */
export const COMMON_SUITES = [
  'a task on a thread',
  'a task in a process',
  'an actor',
  'fromWorker',
  'The locks of a thread that dies',
];
