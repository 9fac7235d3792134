import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix, relative } from 'node:path';

const require = createRequire(import.meta.url);
const { exports } = require('../package.json');
const { preProcessFile } = require('typescript');

const entries = Object.values(exports).flatMap(targets => targets.types ?? []);

/** The declaration files that the package's entries lead to, by their paths within `dist-esm`. */
function reachableDeclarations() {
  const reached = new Set(entries.map(entry => relative('dist', entry)));
  for (const file of reached) {
    const { importedFiles } = preProcessFile(readFileSync(join('dist-esm', file), 'utf8'));
    for (const { fileName } of importedFiles) {
      if (fileName.startsWith('.'))
        reached.add(join(dirname(file), fileName.replace(/\.(c?)js$/, '.d.$1ts')));
    }
  }
  return reached;
}

/** Gives `dist` the declarations that a user's compiler can reach, and deletes the rest. The ES modules share those. */
export function keepPublicDeclarations() {
  const reachable = reachableDeclarations();
  const declarations = readdirSync('dist-esm', { recursive: true }).filter(file => /\.d\.c?ts$/.test(file));
  for (const file of declarations) {
    if (reachable.has(file)) cpSync(join('dist-esm', file), join('dist', file));
    rmSync(join('dist-esm', file));
  }
  for (const entry of entries) {
    const file = entry.replace('dist', 'dist-esm');
    const shared = posix.relative(posix.dirname(file), entry).replace('.d.ts', '.js');
    writeFileSync(file, `export * from '${shared}';\n`);
  }
}
