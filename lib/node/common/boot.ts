import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isObject } from '../../values/kinds.js';
import type { ModuleLocation } from '../../lifecycle/host.js';
import { requireFrom } from './locate.js';

/** What a worker must know of the program that started it in order to load code as that program does. */
export interface Boot {
  /** The URL of the module with the tasks. */
  module?: string;
  cwd: string;
  sourceMaps: boolean;
  /** Whether the program's own entry is a TypeScript file. */
  typeScriptMain: boolean;
  /** Present when the program runs under ts-node. */
  tsNode?: { project?: string; compilerOptions?: object; require: string[] };
}

interface TsNodeService {
  configFilePath?: string;
  enabled(on: boolean): boolean;
  options: { compilerOptions?: object };
}

export const tsNodeService = (): TsNodeService | undefined =>
  (process as unknown as Record<symbol, TsNodeService | undefined>)[Symbol.for('ts-node.register.instance')];

/** The flags that a thread runs under, as one string. */
export const nodeFlags = (execArgv: readonly string[] = process.execArgv): string =>
  [...execArgv, process.env.NODE_OPTIONS].join(' ');

/** Whether the flags load code ahead of this thread's own. */
export const hasPreloads = (): boolean =>
  /(^|\s)(-r|--require|--import|--(experimental-)?loader)\b/.test(nodeFlags());

/** The `-r` of ts-node or mocha is no flag of Node's, so a thread would not inherit the aliases that it sets up. */
const aliasHooks = (): string[] =>
  Object.keys(requireFrom(process.execPath).cache).filter(path =>
    /[\\/]tsconfig-paths[\\/]register\.js$/.test(path),
  );

export function describeProgram(module?: string): Boot {
  const service = tsNodeService();
  return {
    module,
    cwd: process.cwd(),
    sourceMaps: (process as { sourceMapsEnabled?: boolean }).sourceMapsEnabled ?? false,
    typeScriptMain: /\.[cm]?ts$/.test(process.argv[1] ?? ''),
    tsNode: service && {
      project: service.configFilePath,
      compilerOptions: service.options.compilerOptions,
      require: aliasHooks(),
    },
  };
}

/** For a module that the program may find, and its worker can't. */
export function withResolverAdvice(error: Error): Error {
  const advice =
    "A worker does not inherit aliases or Yarn PnP that were set up from code, nor NODE_OPTIONS if it has its own env. Load them with worker.execArgv: ['--require', file]";
  // Node keeps an ES module's error, and throws it again.
  if (!error.message.includes(advice)) error.message += `\n${advice}`;
  return error;
}

export const isLocation = (source: unknown): source is ModuleLocation =>
  typeof source === 'string' || (isObject(source) && typeof (source as { href?: unknown }).href === 'string');

/** The `file:` or `data:` URL of a module. */
export function toUrl(location: ModuleLocation): string {
  const text = typeof location === 'string' ? location : location.href;
  if (/^(file|data):/.test(text)) return text;
  if (text === '' || (!isAbsolute(text) && /^[a-z][a-z\d+.-]+:/i.test(text))) {
    throw new TypeError(`A module must be a path, or a file: or data: URL, not "${text}".`);
  }
  return pathToFileURL(resolve(text)).href;
}
