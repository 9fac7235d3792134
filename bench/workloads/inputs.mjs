// Real input, from installed packages. A whole job's function gives the argument of each of its tasks.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PACKAGES = fileURLToPath(new URL('../../node_modules', import.meta.url));
const EMOJI = fileURLToPath(new URL('../node_modules/emojibase-data', import.meta.url));

const readText = path => readFileSync(path, 'utf8');

/** Hidden entries are left out: tools keep caches there, which could change between two samples. */
const filesIn = folder =>
  readdirSync(folder, { withFileTypes: true })
    .filter(entry => !entry.name.startsWith('.') && !entry.isSymbolicLink())
    .flatMap(entry => (entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name)))
    .toSorted();

export const markdownFiles = () =>
  filesIn(PACKAGES)
    .filter(path => path.endsWith('.md'))
    .map(readText);

export const scripts = () =>
  filesIn(join(PACKAGES, 'eslint/lib/rules'))
    .filter(path => path.endsWith('.js'))
    .filter((_, index) => index % 2 === 0)
    .map(readText);

export function fileContents() {
  // Each gets memory of its own, since `postMessage` would copy the whole slab behind a small file.
  const unpooled = bytes => Buffer.from(new Uint8Array(bytes).buffer);
  // Every third file keeps the job under a second.
  const paths = filesIn(PACKAGES).filter((_, index) => index % 3 === 0);
  return paths.map(path => unpooled(readFileSync(path)));
}

export function emojiBatches(size = 100) {
  const records = readdirSync(EMOJI)
    .map(locale => join(EMOJI, locale, 'data.json'))
    .filter(path => existsSync(path))
    .toSorted()
    .flatMap(path => JSON.parse(readText(path)));
  const batches = [];
  for (let first = 0; first < records.length; first += size) batches.push(records.slice(first, first + size));
  return batches;
}

/** The first whole declarations of RxJS's TypeScript sources that fit in `length` characters. */
export function sourceCode(length) {
  const text = filesIn(join(PACKAGES, 'rxjs/src/internal')).map(readText).join('\n');
  // Without their comments, which are most of the text and little of the work.
  const code = text.replaceAll(/\/\*\*[^]*?\*\/\s*/g, '');
  return code.slice(0, code.lastIndexOf('\n}\n', length) + 3);
}
