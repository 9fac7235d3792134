// The files of this package that are loaded by their paths. A bundled server has none of them.
import { join } from 'node:path';
import { find } from './locate.js';

/** Where a worker starts. Each is a whole program, and `entry-texts` has a copy of it. */
export type Entry = 'thread' | 'process' | 'script' | 'guard';

export type OwnFiles = Record<Entry | 'sync' | 'actors' | 'manifest' | 'main' | 'worker', string>;

/** Each path is spelt out, so that a tracer such as Vercel's deploys its file. They hold in every build of this module. */
const expectedFiles = (): OwnFiles => ({
  thread: join(__dirname, '../../../dist/node/worker/thread-entry.js'),
  process: join(__dirname, '../../../dist/node/worker/process-entry.js'),
  script: join(__dirname, '../../../dist/node/worker/script-entry.js'),
  guard: join(__dirname, '../../../dist/node/worker/guard-entry.js'),
  sync: join(__dirname, '../../../dist/sync/index.js'),
  actors: join(__dirname, '../../../dist/node/actors.js'),
  manifest: join(__dirname, '../../../package.json'),
  // Nuxt's tracer follows the `module` condition of our exports, but Node then loads these.
  main: join(__dirname, '../../../dist/index.js'),
  worker: join(__dirname, '../../../dist/worker/index.js'),
});

function lookForFiles(): OwnFiles | undefined {
  if (typeof __dirname !== 'string') return undefined;
  const files = expectedFiles();
  return find(files.thread, [process.execPath]) ? files : undefined;
}

let found: { files: OwnFiles | undefined } | undefined;

export function ownFiles(): OwnFiles | undefined {
  found ??= { files: lookForFiles() };
  return found.files;
}

/** The folder in which an entry that runs from its text is said to be, as a stack shows it. */
export const TEXT_FOLDER = '[rxthreads]';
