import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, posix } from 'node:path';
import { build } from 'esbuild';

const { sideEffects } = createRequire(import.meta.url)('../package.json');
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const tsc = (...args) => execFileSync(process.execPath, [TSC, '-p', 'lib', ...args], { stdio: 'inherit' });

/**
 * Finding and reading some twenty files would add a fifth to every thread's start, so what a worker loads is
 * one file. The marks stay outside it, to be shared with what the user's file imports.
 */
function bundleInPlace(file) {
  const marks = { path: posix.relative(dirname(file), 'dist/channel/values/marks.js'), external: true };
  return build({
    entryPoints: [file],
    outfile: file,
    allowOverwrite: true,
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20',
    sourcemap: true,
    sourcesContent: false,
    logLevel: 'warning',
    plugins: [
      { name: 'marks', setup: ({ onResolve }) => onResolve({ filter: /\/marks\.js$/ }, () => marks) },
    ],
  });
}

for (const folder of ['dist', 'dist-esm']) rmSync(folder, { recursive: true, force: true });

// Node gets CommonJS however it imports, so that there is one copy of each class.
tsc();
// Coverage can't be traced back through a minified bundle.
const bundled = process.argv.includes('--no-bundle') ? [] : ['thread-entry', 'process-entry', 'expose'];
await Promise.all(bundled.map(name => bundleInPlace(`dist/runtime/node/${name}.js`)));

// Bundlers get ES modules.
tsc('--outDir', 'dist-esm', '--module', 'esnext', '--moduleResolution', 'bundler', '--noCheck');
writeFileSync('dist-esm/package.json', JSON.stringify({ type: 'module', sideEffects }));
