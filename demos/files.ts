// Hashes and compresses every file in a folder: node_modules, or the one given as an argument.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createPool, parallelFrom } from 'rxthreads';
import { bar, draw, keep } from './support/terminal.js';
import type * as Tasks from './tasks/files.js';

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

async function main(folder: string): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/files'));
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  const paths = entries.filter(entry => entry.isFile()).map(entry => join(entry.parentPath, entry.name));

  // Results come in the order of the paths, so the hash of their hashes is the same on every run.
  const all = createHash('sha256');
  const total = { files: 0, size: 0, gzipped: 0 };
  await parallelFrom(paths.sort(), path => pool.tasks.digest(path)).forEach(({ sha256, size, gzipped }) => {
    all.update(sha256);
    total.size += size;
    total.gzipped += gzipped;
    if (total.files++ % 50 === 0)
      draw(`${bar(total.files / paths.length, 40)}  ${total.files} of ${paths.length}`);
  });
  keep(`${total.files} files, ${megabytes(total.size)}, ${megabytes(total.gzipped)} gzipped`);
  keep(`sha256 ${all.digest('hex')}`);
}

void main(process.argv[2] ?? 'node_modules');
