// Reads a tsconfig.json without TypeScript, which would take a thread several times as long to load as tsx does.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { exists } from '../common/files.js';
import { find } from '../common/locate.js';

interface CompilerOptions {
  emitDecoratorMetadata?: boolean;
  module?: string;
}

interface Config {
  extends?: string | string[];
  compilerOptions?: CompilerOptions;
}

// Each matches strings too, so that what is inside a string is kept.
const COMMENTS = /("(?:\\.|[^"\\])*")|\/\/.*|\/\*[^]*?\*\//g;
const LAST_COMMAS = /("(?:\\.|[^"\\])*")|,(?=\s*[\]}])/g;

function readConfig(path: string): Config {
  try {
    const text = readFileSync(path, 'utf8').replace(COMMENTS, '$1').replace(LAST_COMMAS, '$1');
    return { ...(JSON.parse(text.trim()) as Config) };
  } catch {
    // The loader reports what is wrong with it.
    return {};
  }
}

function findBase(name: string, from: string): string | undefined {
  return [name, `${name}.json`, `${name}/tsconfig.json`]
    .map(candidate => find(candidate, [from]))
    .find(path => path?.endsWith('.json'));
}

/** @param heirs the files that extend this one, which end a cycle */
export function compilerOptionsOf(path: string, heirs: string[] = []): CompilerOptions {
  const config = readConfig(path);
  const options: CompilerOptions = {};
  for (const name of [config.extends ?? []].flat()) {
    const base = findBase(name, path);
    if (base && !heirs.includes(base)) Object.assign(options, compilerOptionsOf(base, [...heirs, path]));
  }
  return Object.assign(options, config.compilerOptions);
}

export function nearestTsconfig(file: string): string | undefined {
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    const path = join(folder, 'tsconfig.json');
    if (exists(path)) return path;
    if (folder === dirname(folder)) return undefined;
  }
}
