import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';

const require = createRequire(import.meta.url);
const { exports } = require('../package.json');
const { preProcessFile } = require('typescript');

/** The declaration files that the package's entries lead to, by their paths within `dist-esm`. */
function reachableDeclarations() {
  const entries = Object.values(exports).flatMap(targets => targets.types ?? []);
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

/** Gives `dist` the declarations that a user's compiler can reach, and deletes the rest. */
export function keepPublicDeclarations() {
  const reachable = reachableDeclarations();
  const declarations = readdirSync('dist-esm', { recursive: true }).filter(file => /\.d\.c?ts$/.test(file));
  for (const file of declarations) {
    if (reachable.has(file)) cpSync(join('dist-esm', file), join('dist', file));
    else rmSync(join('dist-esm', file));
  }
}
