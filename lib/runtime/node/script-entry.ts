// Where the thread of `fromWorker` starts. It runs the script as the thread's main module, after seeing to
// what a bare thread lacks: output that survives termination, and a loader for TypeScript.
import Module from 'node:module';
import { parentPort, type MessagePort } from 'node:worker_threads';
import type { Boot } from './boot.js';
import { isEsm, isTypeScript } from './load.js';
import { captureOutput } from './output.js';
import { prepareTypeScript } from './typescript.js';

export interface ScriptStart {
  file: string;
  boot: Boot;
  output: MessagePort;
}

parentPort!.once('message', ({ file, boot, output }: ScriptStart) => {
  captureOutput((stream, data) => output.postMessage([stream, data]));
  if (isTypeScript(file)) prepareTypeScript(file, isEsm(file), boot);
  process.argv[1] = file;
  Module.runMain(file);
});
