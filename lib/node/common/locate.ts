import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { here } from './here.cjs';

const ENTRY = 'node/worker/thread-entry.js';

/** Where a module is, as the first of these files that has it sees it. It works where a test has mocked `fs`. */
export function find(name: string, from: string[]): string | undefined {
  for (const path of from) {
    try {
      return createRequire(path).resolve(name);
    } catch {
      // Perhaps the next has it.
    }
  }
  return undefined;
}

/** A deployment that copies only the files that it saw imported may have the package without its entries. */
const ifComplete = (dist: string): string | undefined =>
  find(join(dist, ENTRY), [process.execPath]) ? dist : undefined;

function findDist(): string {
  const folder = here();
  const own = folder && ifComplete(resolve(folder, '../../../dist'));
  if (own) return own;

  // This is a bundle, so `folder` is the bundle's, or one that the bundler made up, or missing. The program's
  // file is resolved first, as it may have been started by a link.
  const main = process.argv[1] && find(resolve(process.argv[1]), [process.execPath]);
  for (const start of [folder, main && dirname(main), process.cwd()]) {
    const manifest = start && find('rxthreads/package.json', [resolve(start, 'index.js')]);
    const installed = manifest && ifComplete(join(dirname(manifest), 'dist'));
    if (installed) return installed;
  }
  throw new Error(
    `rxthreads can't find its dist/${ENTRY}, which a bundle leaves out. Install rxthreads where the server ` +
      "runs, and keep it out of the bundle: external: ['rxthreads'] in esbuild. For Next.js's standalone output, " +
      "set outputFileTracingIncludes: { '/*': ['node_modules/rxthreads/{package.json,dist/**/*.js}'] }. " +
      'Or pass a function that starts a bundled Worker in place of the path',
  );
}

let dist: string | undefined;

/** A compiled file of this package. It is in `dist` even when this code runs from source or from a bundle. */
export function builtPath(name: string): string {
  dist ??= findDist();
  return join(dist, `${name}.js`);
}
