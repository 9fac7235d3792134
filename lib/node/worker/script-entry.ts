// Where the thread of `fromWorker` starts. It runs the script as the thread's main module, after seeing to
// what a bare thread lacks: output that survives termination, and a loader for TypeScript.
import { Module } from 'node:module';
import { pathToFileURL } from 'node:url';
import { parentPort, type MessagePort } from 'node:worker_threads';
import { hasPreloads, type Boot } from '../common/boot.js';
import { becomeStoppable } from '../common/life.js';
import { OutputWindow } from '../common/output-window.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import { guardThisThread } from '../stop/this-thread.js';
import { isEsm, isTypeScript } from './load.js';
import { captureOutput } from './capture-output.js';
import { importUrl, prepareTypeScript } from './typescript.js';

export interface ScriptStart {
  file: string;
  boot: Boot;
  output: MessagePort;
  /** The memory of an `OutputWindow`. */
  window: SharedArrayBuffer;
}

function importMain(file: string): void {
  importUrl(pathToFileURL(file).href).catch((error: unknown) =>
    process.nextTick(() => {
      throw error;
    }),
  );
}

function runMain(file: string): void {
  if (IS_BUN) {
    // Bun's own `runMain` loses the script's error, and the thread would exit as if all were well.
    (globalThis as unknown as { Bun: { main: string } }).Bun.main = file;
    return importMain(file);
  }
  try {
    Module.runMain(file);
  } catch (error) {
    // Deno's is a `require`, which refuses a top-level await before it runs anything.
    if (
      !IS_DENO ||
      !isEsm(file) ||
      (error as { code?: string } | undefined)?.code !== 'ERR_REQUIRE_ASYNC_MODULE'
    )
      throw error;
    importMain(file);
  }
}

guardThisThread(hasPreloads());
parentPort!.once('message', ({ file, boot, output, window }: ScriptStart) => {
  const room = new OutputWindow(window);
  captureOutput((stream, data) => {
    room.take(data);
    output.postMessage([stream, data]);
  });
  process.argv[1] = file;
  const run = (): void => {
    // Only for the script's first turn, or it could never end by itself.
    const release = becomeStoppable();
    try {
      runMain(file);
    } finally {
      release();
    }
  };
  if (!isTypeScript(file)) return run();
  // What is posted to the script waits in the port meanwhile, which has no listener.
  void prepareTypeScript(file, isEsm(file), boot).then(run);
});
