// Streams a CSV of 1.1 million words through a task, twice. The task looks names up on the main thread, and the rules
// are replaced during the first pass: that pass keeps its own, and the second has the new ones, on the same thread.
import { createReadStream, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { callback, createPool, type PoolOptions } from 'rxthreads';
import { bar, draw, keep } from './support/terminal.js';
import type * as Tasks from './tasks/csv.js';

const GROUPS: Record<string, string> = { s: 'ending in s', g: 'ending in g', d: 'ending in d' };

const setupFor = (rules: Tasks.Rules): PoolOptions['setup'] => ({ task: 'useRules', args: [rules] });

function writeCsv(path: string): void {
  const words = readFileSync(join(dirname(require.resolve('word-list')), 'words.txt'), 'utf8').split('\n');
  const rows = words.map(word => `${word},${word.length},${word.at(-1)}\n`).join('');
  writeFileSync(path, rows.repeat(4));
}

async function main(path: string): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/csv'), {
    maxThreads: 1,
    setup: setupFor({ name: 'every word', minLength: 1 }),
  });
  const { size } = statSync(path);
  const nameOf = callback((code: string) => GROUPS[code] ?? 'other');
  let replaced = false;

  for (let pass = 0; pass < 2; pass++) {
    await pool.tasks.summarize(createReadStream(path), nameOf).events$.forEach(({ type, value }) => {
      if (type === 'result')
        return keep(`${value.rules}, in ${value.rows} rows: ${JSON.stringify(value.groups)}`);
      draw(bar(value / size));
      if (replaced || value < size / 2) return;
      replaced = true;
      pool.configure({ setup: setupFor({ name: 'long words', minLength: 12 }) });
      keep('The rules were replaced halfway.');
    });
  }
}

const folder = mkdtempSync(join(tmpdir(), 'rxthreads-csv-'));
writeCsv(join(folder, 'words.csv'));
void main(join(folder, 'words.csv')).finally(() => rmSync(folder, { recursive: true }));
