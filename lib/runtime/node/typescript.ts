import { createRequire } from 'node:module';
import { join } from 'node:path';
import { nodeFlags, tsNodeService, type Boot } from './boot.js';

let prepared = false;

/** A package as the worker file, or else the working directory, sees it. */
function load<T>(name: string, from: string[]): T | undefined {
  for (const require of from.map(path => createRequire(path))) {
    try {
      require.resolve(name);
    } catch {
      continue;
    }
    return require(name) as T;
  }
  return undefined;
}

/**
 * Makes this thread able to load TypeScript, by the program's own loader if it has one. A thread inherits
 * some loaders, parts of others, and none that was registered from code.
 */
export function prepareTypeScript(file: string, esm: boolean, boot: Boot): void {
  if (prepared) return;
  const from = [file, join(boot.cwd, 'package.json')];
  const flags = nodeFlags();
  const tsxFlag = /(?:^|[\s=\\/])tsx(?:$|[\s\\/])/.test(flags);
  // The tsx command names its own files, and may be installed where no project can see it.
  const tsxHome = process.execArgv.find(
    flag => /[\\/]tsx[\\/]dist[\\/]/.test(flag) && !flag.startsWith('file:'),
  );

  const useTsx = (): boolean => {
    const places = tsxHome ? [tsxHome, ...from] : from;
    load<{ register(): void }>('tsx/cjs/api', places)?.register();
    const api = load<{ register(): void }>('tsx/esm/api', places);
    api?.register();
    return api !== undefined;
  };
  const useTsNode = (): boolean => {
    const api = load<{ register(options: object): void }>('ts-node', from);
    // Types are the main program's to check. The resolver lets `./unit.js` find `unit.ts`.
    api?.register({ ...boot.tsNode, transpileOnly: true, experimentalResolver: true });
    return api !== undefined;
  };
  const inherited = (): boolean =>
    esm ? /--(import|loader|experimental-loader)\b/.test(flags) : '.ts' in createRequire(file).extensions;
  const native = (): boolean => Boolean((process.features as { typescript?: unknown }).typescript);

  if (tsxFlag) prepared = useTsx();
  else if (boot.tsNode && !esm) prepared = tsNodeService() !== undefined || useTsNode();
  prepared ||= inherited() || native() || useTsx() || (!esm && useTsNode());
  if (!prepared) {
    throw new Error(
      `${file} is TypeScript, and this thread has no way to load it. Install tsx (npm install --save-dev tsx), ` +
        'use Node 22.18 or later, or name the compiled .js file.',
    );
  }
}
