// Hashes and compresses every file in a folder: node_modules, or the one given as an argument. A file that fails stops no other.
import { createHash } from 'node:crypto';
import { readdirSync, statSync, type Dirent } from 'node:fs';
import { basename, join } from 'node:path';
import { map, tap } from 'rxjs';
import { createPool, parallelFrom, type TaskState } from 'rxthreads';
import { bar, draw, keep } from './support/terminal.js';
import type * as Tasks from './tasks/files.js';

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

const pathOf = (entry: Dirent): string => join(entry.parentPath, entry.name);

/** A link that leads nowhere counts, and will fail. */
const isFile = (entry: Dirent): boolean =>
  statSync(pathOf(entry), { throwIfNoEntry: false })?.isFile() ?? true;

async function main(folder: string): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/files'));
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter(isFile)
    .map(pathOf)
    .sort();
  const total = { done: 0, failed: 0, size: 0, gzipped: 0 };

  /** The state of each file that is in work. */
  const open = new Map<string, string>();
  function show(path: string, { status }: TaskState<unknown, unknown>): void {
    if (status === 'queued' || status === 'running') open.set(path, `${basename(path)} ${status}`);
    else open.delete(path);
    draw(`${bar((total.done + total.failed) / paths.length)}  ${[...open.values()].join(', ')}`);
  }

  const lastStates$ = parallelFrom(paths, path =>
    pool.tasks.digest(path).state$.pipe(
      tap(state => show(path, state)),
      map(state => ({ path, state })),
    ),
  );

  // They come in the order of the paths, so the hash of their hashes is the same on every run.
  const all = createHash('sha256');
  await lastStates$.forEach(({ path, state }) => {
    if (state.status === 'done') {
      all.update(state.result.sha256);
      total.done++;
      total.size += state.result.size;
      total.gzipped += state.result.gzipped;
    } else if (state.status === 'failed') {
      total.failed++;
      keep(`${path} failed: ${(state.error as Error).message}`);
    }
  });
  keep(
    `${total.done} files, ${megabytes(total.size)}, ${megabytes(total.gzipped)} gzipped; ${total.failed} failed`,
  );
  keep(`sha256 ${all.digest('hex')}`);
}

void main(process.argv[2] ?? 'node_modules');
