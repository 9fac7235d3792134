import { Module } from 'node:module';
import { resolve } from 'node:path';

/** `createRequire`, called so that webpack does not try to follow it, and then warn that it can't. */
export const requireFrom = (path: string): NodeJS.Require => Module.createRequire(path);

/** Where a module is, as the first of these files that has it sees it. It works where a test has mocked `fs`. */
export function find(name: string, from: string[]): string | undefined {
  for (const path of from) {
    try {
      return requireFrom(path).resolve(name);
    } catch {
      // Perhaps the next has it.
    }
  }
  return undefined;
}

/** Where a package is, as the program's own file sees it, or else its working directory. */
export const findForProgram = (name: string): string | undefined =>
  find(name, [resolve(process.argv[1] ?? 'index.js'), resolve('index.js')]);
