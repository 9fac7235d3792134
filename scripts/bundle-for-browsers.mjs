import { writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { minifyKeepingNames } from './minify.mjs';

/** The entries must share a file, as a page's copies of the package share no marks or classes. */
async function join(name, entries) {
  const { outputFiles } = await build({
    stdin: {
      contents: entries.map(entry => `export * from './${entry}.js';`).join(''),
      resolveDir: 'dist-esm',
    },
    write: false,
    bundle: true,
    minifySyntax: true,
    format: 'esm',
    target: 'es2022',
    external: ['rxjs'],
    logLevel: 'warning',
  });
  writeFileSync(`dist-esm/${name}.min.js`, await minifyKeepingNames(outputFiles[0].text, { module: true }));
}

/** Makes one file for a page that has no bundler, and one for its worker. */
export async function bundleForBrowsers() {
  await join('page', ['browser', 'worker/browser', 'sync/browser', 'web/actors']);
  // A worker has no import map by which to find RxJS, so it goes without `actors`.
  await join('worker', ['worker/browser', 'sync/browser']);
}
