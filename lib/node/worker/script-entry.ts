// Where the thread of `fromWorker` starts. It runs the script as the thread's main module, after seeing to
// what a bare thread lacks: output that survives termination, and a loader for TypeScript.
import Module from 'node:module';
import { parentPort, type MessagePort } from 'node:worker_threads';
import type { Boot } from '../common/boot.js';
import { OutputWindow } from '../common/output-window.js';
import { isEsm, isTypeScript } from './load.js';
import { captureOutput } from './capture-output.js';
import { prepareTypeScript } from './typescript.js';

export interface ScriptStart {
  file: string;
  boot: Boot;
  output: MessagePort;
  /** The memory of an `OutputWindow`. */
  window: SharedArrayBuffer;
}

parentPort!.once('message', ({ file, boot, output, window }: ScriptStart) => {
  const room = new OutputWindow(window);
  captureOutput((stream, data) => {
    room.take(data);
    output.postMessage([stream, data]);
  });
  process.argv[1] = file;
  const run = (): void => Module.runMain(file);
  if (!isTypeScript(file)) return run();
  // What is posted to the script waits in the port meanwhile, which has no listener.
  void prepareTypeScript(file, isEsm(file), boot).then(run);
});
