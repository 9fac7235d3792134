// A script that is given as text starts from no entry of ours, so the text itself must load the guard.
import { pathToFileURL } from 'node:url';
import { guardText } from '../common/entry-texts.js';
import { statementFor } from '../common/from-text.js';
import { ownFiles } from '../common/own-files.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';

/** What must stay at the start of a script: a shebang, and the directive for strict mode. */
const PROLOGUE = /^(#!.*\n)?((\s|\/\/.*\n|\/\*([^*]|\*(?!\/))*\*\/)*(['"])use strict\5)?/;

const CAN_GUARD = !IS_BUN && !IS_DENO;

const dataUrlOf = (code: string): string => `data:text/javascript,${encodeURIComponent(code)}`;

/** The statement is one line, and works in a script and in a module. */
function loadingStatement(): string {
  const path = JSON.stringify(ownFiles()?.guard);
  const load = path
    ? `process.getBuiltinModule('module').createRequire(${path})(${path});`
    : statementFor('guard', guardText());
  return `;if (process.getBuiltinModule) ${load}`;
}

export const guardCode = (code: string): string =>
  CAN_GUARD ? code.replace(PROLOGUE, prologue => prologue + loadingStatement()) : code;

export function guardDataUrl(url: string): URL {
  if (!CAN_GUARD) return new URL(url);
  const path = ownFiles()?.guard;
  const guard = path ? pathToFileURL(path).href : dataUrlOf(loadingStatement());
  const imports = [guard, url].map(name => `import ${JSON.stringify(name)};`);
  return new URL(dataUrlOf(imports.join('')));
}
