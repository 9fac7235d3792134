import { Module } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { hasPreloads, nodeFlags, tsNodeService, type Boot } from '../common/boot.js';
import { find, requireFrom } from '../common/locate.js';
import { compilerOptionsOf, nearestTsconfig } from './tsconfig.js';

let prepared = false;
/** Whether this thread relies on Node's type stripping for want of a loader, where the program itself does not. */
let strippingAsFallback = false;

export const importUrl = (url: string): Promise<unknown> =>
  import(/* webpackIgnore: true */ /* @vite-ignore */ url);

/**
 * A missing `rootDir`, and deprecated options. ts-node reports these only when it does not check types, so the main
 * program may never have seen them.
 */
const OPTION_COMPLAINTS = [5011, 5101, 5107];

interface Loader {
  register(options?: object): void;
}

async function useTsx(from: string[]): Promise<boolean> {
  const path = find('tsx/esm/api', from);
  if (!path) return false;
  (requireFrom(path)('tsx/cjs/api') as Loader).register();
  // The CommonJS copy of this API looks for its hooks in the wrong folder.
  ((await importUrl(pathToFileURL(path.replace(/\.cjs$/, '.mjs')).href)) as Loader).register();
  return true;
}

/** ts-node's resolver draws a warning from Node 22 on. The user never asked for it, and would get one a thread. */
function withoutDeprecations(action: () => void): void {
  if (process.noDeprecation) return action();
  process.noDeprecation = true;
  try {
    action();
  } finally {
    process.noDeprecation = false;
  }
}

type Resolve = (this: unknown, ...args: unknown[]) => string;

/**
 * ts-node's resolver replaces Node's outright, and with it every hook that a preloaded module has put there, as
 * tsconfig-paths does. Those get the first try, so whatever a plain Worker finds is found.
 */
function keepingResolveHooks(action: () => void): void {
  const loader = Module as unknown as { _resolveFilename: Resolve };
  const preloaded = loader._resolveFilename;
  action();
  if (!hasPreloads()) return;
  const latest = loader._resolveFilename;
  loader._resolveFilename = function (...args) {
    try {
      return preloaded.apply(this, args);
    } catch {
      return latest.apply(this, args);
    }
  };
}

function useTsNode(from: string[], { tsNode }: Boot): boolean {
  const path = find('ts-node', from);
  if (!path) return false;
  // One that the thread inherited would check types, and compile every file a second time.
  tsNodeService()?.enabled(false);
  // Types are the main program's to check. The resolver lets `./unit.js` find `unit.ts`.
  const options = {
    ...tsNode,
    transpileOnly: true,
    ignoreDiagnostics: OPTION_COMPLAINTS,
    experimentalResolver: true,
  };
  keepingResolveHooks(() => withoutDeprecations(() => (requireFrom(path)(path) as Loader).register(options)));
  return true;
}

/** For a program whose aliases are resolved by something that no thread has, such as Jest. */
function useTsNodeWithAliases(from: string[], boot: Boot): boolean {
  if (!useTsNode(from, boot)) return false;
  const path = find('tsconfig-paths', from);
  if (!path) return true;
  const aliases = requireFrom(path)(path) as Loader & { loadConfig(cwd: string): { paths?: object } };
  // It warns when it finds no configuration.
  if (Object.keys(aliases.loadConfig(boot.cwd).paths ?? {}).length > 0) aliases.register({ cwd: boot.cwd });
  return true;
}

/** Turns to ts-node if the file's project asks for the metadata of decorators, which tsx can't emit. */
function useTsNodeForMetadata(file: string, from: string[], boot: Boot): boolean {
  const project = nearestTsconfig(file);
  if (!project) return false;
  const { emitDecoratorMetadata, module = 'commonjs' } = compilerOptionsOf(project);
  if (!emitDecoratorMetadata) return false;
  // A project that is written for a bundler asks for ES modules, though Node takes this file for CommonJS.
  const suitsNode = /^(commonjs|node)/i.test(module);
  const compilerOptions = suitsNode ? {} : { module: 'commonjs', moduleResolution: 'node' };
  return useTsNodeWithAliases(from, { ...boot, tsNode: { project, compilerOptions, require: [] } });
}

/**
 * Makes this thread able to load TypeScript, by the program's own loader if it has one. A thread inherits
 * some loaders, parts of others, and none that was registered from code.
 */
export async function prepareTypeScript(file: string, esm: boolean, boot: Boot): Promise<void> {
  if (prepared) return;
  const from = [file, join(boot.cwd, 'package.json')];
  const flags = nodeFlags();
  const tsxFlag = /(?:^|[\s=\\/])tsx(?:$|[\s\\/])/.test(flags);
  // The tsx command names its own files, and may be installed where no project can see it.
  const tsxHome = process.execArgv.find(
    flag => /[\\/]tsx[\\/]dist[\\/]/.test(flag) && !flag.startsWith('file:'),
  );

  const inherited = (): boolean =>
    esm ? /--(import|loader|experimental-loader)\b/.test(flags) : '.ts' in requireFrom(file).extensions;
  const native = (): boolean => Boolean((process.features as { typescript?: unknown }).typescript);

  if (tsxFlag) prepared = await useTsx(tsxHome ? [tsxHome, ...from] : from);
  else if (boot.tsNode && !esm) prepared = useTsNode(from, boot);
  // Type stripping takes less of TypeScript than tsx does, so it comes first only if the program itself uses it.
  prepared ||= inherited() || (boot.typeScriptMain && native());
  prepared ||= !esm && useTsNodeForMetadata(file, from, boot);
  prepared ||= await useTsx(from);
  if (!prepared) {
    strippingAsFallback = native();
    prepared = strippingAsFallback;
  }
  prepared ||= !esm && useTsNodeWithAliases(from, boot);
  if (!prepared) {
    throw new Error(
      `${file} is TypeScript, and this thread has no way to load it. Install tsx (npm install --save-dev tsx), ` +
        'use Node 22.18 or later, or name the compiled .js file.',
    );
  }
}

/** Whether an error is one that type stripping gives, before any code has run, for what a compiler takes. */
function needsCompiler(error: unknown): error is Error {
  const { code = '', name, message = '' } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  return (
    /^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_(DIR_IMPORT|TYPESCRIPT_SYNTAX))$/.test(code) ||
    (name === 'SyntaxError' && /\b(import|export)\b/.test(message))
  );
}

/**
 * Type stripping knows no path alias, import without an extension, or enum. After such a failure this turns to the
 * project's ts-node, and says whether to try again. With none, it adds the remedy to the error.
 */
export function recoverFromStripping(error: unknown, file: string, esm: boolean, boot: Boot): boolean {
  if (!strippingAsFallback || !needsCompiler(error)) return false;
  const from = [file, join(boot.cwd, 'package.json')];
  if (esm || !useTsNodeWithAliases(from, boot)) {
    error.message +=
      ". This thread has only Node's type stripping: for path aliases, imports without an extension and the rest " +
      'of TypeScript, install tsx (npm install --save-dev tsx)';
    return false;
  }
  strippingAsFallback = false;
  return true;
}
