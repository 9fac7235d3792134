// A script that is given as text starts from no entry of ours, so the text itself must load the guard.
import { pathToFileURL } from 'node:url';
import { builtPath } from '../common/locate.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';

/** What must stay at the start of a script: a shebang, and the directive for strict mode. */
const PROLOGUE = /^(#!.*\n)?((\s|\/\/.*\n|\/\*([^*]|\*(?!\/))*\*\/)*(['"])use strict\5)?/;

function entry(): string | undefined {
  if (IS_BUN || IS_DENO) return undefined;
  try {
    return builtPath('node/worker/guard-entry');
  } catch {
    // A bundle may lack the package's files, which such a script does not otherwise need.
    return undefined;
  }
}

/** The statement adds no line, and works in a script and in a module. */
export function guardCode(code: string): string {
  const path = JSON.stringify(entry());
  if (!path) return code;
  const load = `;process.getBuiltinModule?.('module').createRequire(${path})(${path});`;
  return code.replace(PROLOGUE, prologue => prologue + load);
}

export function guardDataUrl(url: string): URL {
  const path = entry();
  if (!path) return new URL(url);
  const imports = [pathToFileURL(path).href, url].map(name => `import ${JSON.stringify(name)};`);
  return new URL(`data:text/javascript,${encodeURIComponent(imports.join(''))}`);
}
