// Converts a file of NDJSON on every core, and writes the results in order. The sink sets the pace, so memory stays flat.
// Usage: convert.ts [output]
import {
  createReadStream,
  createWriteStream,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createPool, parallelFrom } from 'rxthreads';
import { bar, draw, keep } from './support/terminal.js';
import type * as Tasks from './tasks/convert.js';

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;

function writeWords(path: string): void {
  const words = readFileSync(join(dirname(require.resolve('word-list')), 'words.txt'), 'utf8').split('\n');
  writeFileSync(
    path,
    words
      .map(word => `{"word":"${word}"}\n`)
      .join('')
      .repeat(4),
  );
}

async function* batchesOf(path: string): AsyncGenerator<string[]> {
  const [file, { size }] = [createReadStream(path, 'utf8'), statSync(path)];
  let rest = '';
  for await (const text of file as AsyncIterable<string>) {
    const lines = (rest + text).split('\n');
    rest = lines.pop()!;
    draw(`${bar(file.bytesRead / size)}  ${megabytes(process.memoryUsage.rss())} in use`);
    yield lines;
  }
}

async function main(input: string, output: string): Promise<void> {
  await using pool = createPool<typeof Tasks>(require.resolve('./tasks/convert'));
  writeWords(input);
  const converted = parallelFrom(batchesOf(input), lines => pool.tasks.convert(lines));
  await pipeline(Readable.from(converted, { highWaterMark: 1 }), createWriteStream(output));
  const [from, to] = [input, output].map(path => megabytes(statSync(path).size));
  keep(`Converted ${from} to ${to}, in ${pool.stats().tasks.completed} tasks.`);
}

const folder = mkdtempSync(join(tmpdir(), 'rxthreads-convert-'));
void main(join(folder, 'words.ndjson'), process.argv[2] ?? join(folder, 'letters.ndjson')).finally(() =>
  rmSync(folder, { recursive: true }),
);
