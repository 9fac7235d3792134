import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { build } from 'esbuild';

const { bin, exports, sideEffects } = createRequire(import.meta.url)('../package.json');
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const FOR_NODE = {
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
};

async function tsc(...args) {
  const [code] = await once(
    spawn(process.execPath, [TSC, '-p', 'lib', ...args], { stdio: 'inherit' }),
    'exit',
  );
  if (code !== 0) throw new Error('tsc failed.');
}

/** The path from `folder` to `file`, as an import has it on any system. */
const pathFrom = (folder, file) => relative(folder, file).replaceAll(sep, '/');

/**
 * Replaces a file of `dist` by one that holds all that it imports. It is made from the ES modules, which join with
 * no wrappers and shed what isn't used.
 * @param shared the files that stay outside it, as something else loads them too and there must be one copy of each
 */
function bundle(entry, shared, options) {
  const leaveOut = ({ onResolve }) =>
    onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
      const file = pathFrom('dist-esm', join(resolveDir, path));
      if (!shared.includes(file)) return undefined;
      return { path: `./${pathFrom(dirname(entry), file)}`, external: true };
    });
  return build({
    ...FOR_NODE,
    entryPoints: [`dist-esm/${entry}`],
    outfile: `dist/${entry}`,
    sourcemap: true,
    sourcesContent: false,
    plugins: [{ name: 'shared', setup: leaveOut }],
    ...options,
  });
}

/** Finding and reading some twenty files would add a fifth to every thread's start, so what a worker loads is one file. */
const bundleForWorkers = name => bundle(`node/worker/${name}.js`, [], { minify: true });

/** The files of `dist` that any entry of the package loads, other than by way of `file`. */
async function loadedApartFrom(file) {
  const { metafile } = await build({
    ...FOR_NODE,
    entryPoints: [...Object.values(exports).flatMap(targets => targets.default ?? []), ...Object.values(bin)],
    external: [`./dist/${file}`],
    outdir: 'dist',
    write: false,
    metafile: true,
  });
  return Object.keys(metafile.inputs).map(input => pathFrom('dist', input));
}

/**
 * Loading pools and actors file by file takes longer than starting a thread, so the files that only they use are
 * joined. They are not minified, as their functions appear in the user's stack traces.
 */
async function bundleMain() {
  const main = 'node/start/main.js';
  await bundle(main, await loadedApartFrom(main));
}

/**
 * Joins the browser's builds of some entries in one file, for a page or a worker that has no bundler. They must
 * share a file, as a page's copies of the package share no marks or classes.
 */
const bundleForBrowsers = (name, entries) =>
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

for (const folder of ['dist', 'dist-esm']) rmSync(folder, { recursive: true, force: true });

await Promise.all([
  // Node gets CommonJS however it imports, so that there is one copy of each class.
  tsc(),
  // Bundlers get ES modules.
  tsc('--outDir', 'dist-esm', '--module', 'esnext', '--moduleResolution', 'bundler', '--noCheck'),
]);
writeFileSync('dist-esm/package.json', JSON.stringify({ type: 'module', sideEffects }));

await bundleForBrowsers('page', ['browser', 'worker/browser', 'sync/browser', 'web/actors']);
// A worker has no import map by which to find RxJS, so it goes without `actors`.
await bundleForBrowsers('worker', ['worker/browser', 'sync/browser']);

// Coverage can't be traced back through a minified bundle.
if (!process.argv.includes('--no-bundle')) {
  await Promise.all(
    ['thread-entry', 'process-entry', 'script-entry', 'guard-entry', 'expose'].map(bundleForWorkers),
  );
  // This comes second: once `expose` has its own copy of the worker's code, that code can be joined here too.
  await bundleMain();
}
