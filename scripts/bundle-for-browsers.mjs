import { build } from 'esbuild';

/** The entries must share a file, as a page's copies of the package share no marks or classes. */
const join = (name, entries) =>
  build({
    stdin: {
      contents: entries.map(entry => `export * from './${entry}.js';`).join(''),
      resolveDir: 'dist-esm',
    },
    outfile: `dist-esm/${name}.min.js`,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    external: ['rxjs'],
    logLevel: 'warning',
  });

/** Makes one file for a page that has no bundler, and one for its worker. */
export async function bundleForBrowsers() {
  await join('page', ['browser', 'worker/browser', 'sync/browser', 'web/actors']);
  // A worker has no import map by which to find RxJS, so it goes without `actors`.
  await join('worker', ['worker/browser', 'sync/browser']);
}
