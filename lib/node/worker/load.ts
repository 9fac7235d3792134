import { readFileSync } from 'node:fs';
import { Module } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compile } from '../../worker/inline.js';
import { tasksIn, type Definer } from '../../worker/tasks.js';
import { hasPreloads, withResolverAdvice, type Boot } from '../common/boot.js';
import { noteLoading } from '../common/exposure.js';
import { exists, findFile } from '../common/files.js';
import { find, requireFrom } from '../common/locate.js';
import { importUrl, prepareTypeScript, recoverFromStripping } from './typescript.js';

export const isTypeScript = (path: string): boolean => /\.([cm]?ts|tsx)$/.test(path);

export function isEsm(path: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return /\.m[jt]s$/.test(path);
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    try {
      const manifest = readFileSync(join(folder, 'package.json'), 'utf8').replace(/^\uFEFF/, '');
      return (JSON.parse(manifest) as { type?: string }).type === 'module';
    } catch {
      if (folder === dirname(folder)) return false;
    }
  }
}

/** Whether `require` loads an ES module quietly, and as `import` would. It bypasses a loader's hooks. */
function canRequireEsm(): boolean {
  if (!(process.features as { require_module?: boolean }).require_module) return false;
  return !/^(22\.12|23\.[0-4])\./.test(process.versions.node) && !hasPreloads();
}

/** Loads a module of either kind. `require` comes first where it can, as it starts several times sooner. */
async function requireOrImport(url: string, boot: Boot): Promise<unknown> {
  if (url.startsWith('data:')) return importUrl(url);
  const path = findFile(url);
  const esm = isEsm(path);
  if (isTypeScript(path) && exists(path)) await prepareTypeScript(path, esm, boot);
  const { search } = new URL(url);
  if (!esm || (!search && !isTypeScript(path) && canRequireEsm())) {
    try {
      return requireFrom(path)(path) as unknown;
    } catch (error) {
      // It is an ES module after all, or one with a top-level await.
      if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test((error as { code?: string } | undefined)?.code ?? ''))
        throw error;
    }
  }
  return importUrl(pathToFileURL(path).href + search);
}

/** Node and its loaders read UTF-16 as nonsense, and each fails in its own way. */
function isUtf16(path: string): boolean {
  try {
    return /^(fffe|feff)/.test(readFileSync(path).toString('hex', 0, 2));
  } catch {
    return false;
  }
}

/** Whether an import was not found that is no path, so that an alias or a package manager may stand behind it. */
function isMissingPackage(error: unknown): error is Error {
  const name = error instanceof Error && /^Cannot find (?:module|package) '(.*?)'/.exec(error.message)?.[1];
  return !!name && !name.startsWith('.') && !isAbsolute(name);
}

/** A bundler for servers leaves `new URL('./tasks.ts', import.meta.url)` as it is, and builds no such file. */
const missingFile = (path: string, cause: unknown): Error =>
  Object.assign(
    new Error(
      `Cannot find module '${path}'. If the program was bundled, as by Vite, SvelteKit or Nuxt, bundle that file too, ` +
        'as an entry point of its own. See docs/deploying.md in rxthreads',
      { cause },
    ),
    { code: (cause as NodeJS.ErrnoException).code },
  );

const isNotFound = (error: unknown): boolean =>
  /^(ERR_)?MODULE_NOT_FOUND$/.test((error as NodeJS.ErrnoException | undefined)?.code ?? '');

export function loadModule(url: string, boot: Boot): Promise<unknown> {
  return requireOrImport(url, boot).catch((error: unknown) => {
    const path = url.startsWith('file:') ? findFile(url) : '';
    // `require` also finds a path that lacks its extension, and then it is some import that was not found.
    const isMissing = path !== '' && isNotFound(error) && !exists(path) && !find(path, [path]);
    if (isMissing) throw missingFile(path, error);
    if (isTypeScript(path) && recoverFromStripping(error, path, isEsm(path), boot))
      return loadModule(url, boot);
    if (error instanceof Error && isUtf16(path))
      error.message += ` (${path} is saved as UTF-16, and Node reads only UTF-8)`;
    // Node names no file for a syntax error in an ES module.
    else if (error instanceof SyntaxError && path)
      error.message += ` (in ${path}, or a file that it imports)`;
    throw isMissingPackage(error) ? withResolverAdvice(error) : error;
  });
}

interface CompilableModule extends Module {
  _compile(code: string, filename: string): void;
}

/** Evaluates an expression in a module of its own, whose `require` and `import()` start from `folder`. */
function evaluate(expression: string, folder: string): unknown {
  const filename = join(folder, '[inline task].cjs');
  const module = new Module(filename) as CompilableModule;
  module.filename = filename;
  module.paths = requireFrom(filename).resolve.paths('any') ?? [];
  module._compile(`module.exports = ${expression}`, filename);
  return module.exports;
}

export function nodeDefiner(boot: Boot): Definer {
  const define: Definer = async definition => {
    if (!('file' in definition)) return compile(definition, expression => evaluate(expression, boot.cwd));
    const loading = noteLoading(definition.file, () => tasksIn(loadModule(definition.file, boot)));
    const tasks = await loading.catch((error: unknown) => {
      // Node keeps an ES module's failure for good. A query would renew the module, but not what it imports.
      const path = definition.file.startsWith('file:') ? findFile(definition.file) : '';
      define.stale ||= exists(path) && isEsm(path);
      throw error;
    });
    const task = tasks.get(definition.export);
    if (task) return task;
    throw new Error(
      `${definition.file} exports no function "${definition.export}". It has: ${[...tasks.keys()].join(', ') || 'none'}`,
    );
  };
  return define;
}
