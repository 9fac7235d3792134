// The input of the whole jobs, from installed packages. Each function gives the argument of every task.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { listOf } from './random.mjs';

const PACKAGES = fileURLToPath(new URL('../../node_modules', import.meta.url));
const EMOJI = fileURLToPath(new URL('../node_modules/emojibase-data', import.meta.url));

const BATCH = 100;

/** Hidden entries are left out: tools keep caches there, which could change between two samples. */
const filesIn = folder =>
  readdirSync(folder, { withFileTypes: true })
    .filter(entry => !entry.name.startsWith('.') && !entry.isSymbolicLink())
    .flatMap(entry => (entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name)));

export function markdownFiles() {
  const paths = filesIn(PACKAGES).filter(path => path.endsWith('.md'));
  return paths.toSorted().map(path => readFileSync(path, 'utf8'));
}

/** The first whole declarations of RxJS's TypeScript sources that fit in `length` characters. */
export function sourceCode(length) {
  const paths = filesIn(join(PACKAGES, 'rxjs/src/internal')).toSorted();
  const text = paths.map(path => readFileSync(path, 'utf8')).join('\n');
  // Without their comments, which are most of the text and little of the work.
  const code = text.replaceAll(/\/\*\*[^]*?\*\/\s*/g, '');
  return code.slice(0, code.lastIndexOf('\n}\n', length) + 3);
}

export function fileContents() {
  // Each gets memory of its own, since `postMessage` would copy the whole slab behind a small file.
  const unpooled = bytes => Buffer.from(new Uint8Array(bytes).buffer);
  // Every third file keeps the job under a second.
  const paths = filesIn(PACKAGES)
    .toSorted()
    .filter((_, index) => index % 3 === 0);
  return paths.map(path => unpooled(readFileSync(path)));
}

export function emojiBatches() {
  const paths = readdirSync(EMOJI).map(locale => join(EMOJI, locale, 'data.json'));
  const records = paths
    .filter(path => existsSync(path))
    .toSorted()
    .flatMap(path => JSON.parse(readFileSync(path, 'utf8')));
  return listOf(Math.ceil(records.length / BATCH), index =>
    records.slice(index * BATCH, (index + 1) * BATCH),
  );
}
