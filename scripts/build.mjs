import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const tsc = (...args) =>
  execFileSync(
    process.execPath,
    [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '-p', 'lib', ...args],
    { stdio: 'inherit' },
  );

rmSync('dist', { recursive: true, force: true });
tsc();

// Finding and reading some twenty files would add a fifth to every thread's start, so a worker's entry is one
// file. The marks stay outside it, to be shared with what the user's file imports.
const MARKS = { path: '../../channel/values/marks.js', external: true };
await build({
  entryPoints: ['dist/runtime/node/thread-entry.js', 'dist/runtime/node/process-entry.js'],
  outdir: 'dist/runtime/node',
  allowOverwrite: true,
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node20',
  sourcemap: true,
  sourcesContent: false,
  logLevel: 'warning',
  plugins: [{ name: 'marks', setup: ({ onResolve }) => onResolve({ filter: /\/marks\.js$/ }, () => MARKS) }],
});
