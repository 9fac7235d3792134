// The code that starts a worker from an entry's text, where a bundler has left the entry's file behind.
import { resolve } from 'node:path';
import { TEXT_FOLDER, type Entry } from './own-files.js';

/** Code that is evaluated has no `require` if the program runs with `--input-type=module`. */
const builtIn = (name: string): string => `(process.getBuiltinModule ?? require)('node:${name}')`;

/** Node gives these to evaluated code as globals. Left there, they would make a task's ES module look like CommonJS. */
const REMOVE_GLOBALS =
  "for (const name of ['require', 'module', 'exports', '__dirname', '__filename']) delete globalThis[name];";

/** The path that an entry has in stacks and in `process.argv`. */
export const pathOfText = (entry: Entry): string => resolve(TEXT_FOLDER, 'node/worker', `${entry}-entry.js`);

/** @param Module, text expressions for Node's class of modules, and for the entry's text */
function runAsModule(Module: string, text: string, entry: Entry): string {
  const path = JSON.stringify(pathOfText(entry));
  return `new (${Module})(${path})._compile(${text}, ${path});`;
}

/** One line that runs an entry, and leaves all else as it is. */
export const statementFor = (entry: Entry, text: string): string =>
  runAsModule(builtIn('module'), JSON.stringify(text), entry);

/** For a `Worker` with `eval`. */
export const threadCodeFor = (entry: Entry, text: string): string => `{
  const Module = ${builtIn('module')};
  ${REMOVE_GLOBALS}
  ${runAsModule('Module', JSON.stringify(text), entry)}
}`;

/** For `node -e`. A command line is too short for the text, so the process reads it from a pipe. */
export const processCodeFor = (descriptor: number, bytes: number): string => `{
  const Module = ${builtIn('module')};
  const { readSync } = ${builtIn('fs')};
  const text = Buffer.alloc(${bytes});
  for (let read = 0; read < text.length; ) {
    try {
      const length = readSync(${descriptor}, text, read, text.length - read);
      if (length === 0) process.exit(1);
      read += length;
    } catch (error) {
      // The pipe does not block if it is the standard input, and a preloaded module has opened that.
      if (error.code !== 'EAGAIN') throw error;
    }
  }
  process.execArgv.splice(process.execArgv.lastIndexOf('-e'));
  // Node makes a global of each of its modules too, and puts that of 'module' back once this code has run.
  process.nextTick(() => {
    const isStandard = name => ['console', 'crypto', 'process'].includes(name);
    // Node's globals are getters. A plain value of the same name was set by a preloaded module.
    const isNodes = name => Object.getOwnPropertyDescriptor(globalThis, name)?.get;
    for (const name of Module.builtinModules) if (isNodes(name) && !isStandard(name)) delete globalThis[name];
    ${REMOVE_GLOBALS}
    ${runAsModule('Module', 'text.toString()', 'process')}
  });
}`;
