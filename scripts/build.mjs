import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { build } from 'esbuild';

const { sideEffects } = createRequire(import.meta.url)('../package.json');
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');

async function tsc(...args) {
  const [code] = await once(
    spawn(process.execPath, [TSC, '-p', 'lib', ...args], { stdio: 'inherit' }),
    'exit',
  );
  if (code !== 0) throw new Error('tsc failed.');
}

/**
 * Finding and reading some twenty files would add a fifth to every thread's start, so what a worker loads is
 * one file. It is made from the ES modules, which join with no wrappers and shed what a worker doesn't use. The
 * marks and the current context stay outside it, to be shared with what the user's file imports.
 */
function bundle(name) {
  const shared = ['values/marks.js', 'worker/current.js'];
  const leaveOut = ({ onResolve }) =>
    onResolve({ filter: /\/(marks|current)\.js$/ }, ({ path }) => ({
      path: `../../${shared.find(file => basename(file) === basename(path))}`,
      external: true,
    }));
  return build({
    entryPoints: [`dist-esm/node/worker/${name}.js`],
    outfile: `dist/node/worker/${name}.js`,
    format: 'cjs',
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20',
    sourcemap: true,
    sourcesContent: false,
    logLevel: 'warning',
    plugins: [{ name: 'shared', setup: leaveOut }],
  });
}

for (const folder of ['dist', 'dist-esm']) rmSync(folder, { recursive: true, force: true });

await Promise.all([
  // Node gets CommonJS however it imports, so that there is one copy of each class.
  tsc(),
  // Bundlers get ES modules.
  tsc('--outDir', 'dist-esm', '--module', 'esnext', '--moduleResolution', 'bundler', '--noCheck'),
]);
writeFileSync('dist-esm/package.json', JSON.stringify({ type: 'module', sideEffects }));

// Coverage can't be traced back through a minified bundle.
if (!process.argv.includes('--no-bundle'))
  await Promise.all(['thread-entry', 'process-entry', 'expose'].map(bundle));
