import { pathToFileURL } from 'node:url';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import type { Exit } from '../../task/failures.js';
import { nodeFlags, withResolverAdvice } from '../common/boot.js';
import { threadCodeFor } from '../common/from-text.js';
import { reallyGone } from '../common/life.js';
import { ownFiles } from '../common/own-files.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import type { Stoppable } from '../stop/start-thread.js';
import { own, ownOptions } from './own.js';

export const newWorker = (source: string | URL, options: WorkerOptions): Worker =>
  new Worker(source, ownOptions(options));

/** Starts a thread from the file of one of this package's entries, or else from its text, which is a little slower. */
export function spawnThread(entry: 'thread' | 'script', text: () => string, options: WorkerOptions): Worker {
  const path = ownFiles()?.[entry];
  if (!path) return newWorker(threadCodeFor(entry, text()), { ...options, eval: true });
  // A thread inherits --input-type, which Node refuses for a file. Passing the other flags on by hand is no
  // cure, as Node refuses V8's flags there.
  if (!nodeFlags(own(options).execArgv).includes('--input-type')) return newWorker(path, options);
  return newWorker(`import(${JSON.stringify(pathToFileURL(path).href)})`, { ...options, eval: true });
}

function kindOf(error: unknown): Exit['kind'] {
  const { code, requireStack } = (error ?? {}) as { code?: string; requireStack?: string[] };
  if (code === 'ERR_WORKER_OUT_OF_MEMORY') return 'out-of-memory';
  // Nothing required the module that is missing, so it is the thread's own file.
  return code === 'MODULE_NOT_FOUND' && requireStack?.length === 0 ? 'load-failed' : 'crashed';
}

/** Reports how a thread ended. Node tells of an uncaught error first, and of the exit later. */
export function onThreadExit({ worker, stopper }: Stoppable, listener: (exit: Exit) => void): void {
  let crash: Omit<Exit, 'code'> | undefined;
  worker.on('error', (error: Error) => {
    const kind = kindOf(error);
    // Under Yarn PnP the thread's own file is in an archive.
    crash ??= {
      kind,
      error: kind === 'load-failed' && process.versions.pnp ? withResolverAdvice(error) : error,
    };
  });
  const { threadId } = worker;
  const exited = (code: number): void => {
    // Only Node is known to join a thread before it tells of the exit.
    const hasStopped = !IS_DENO && !IS_BUN;
    const report = (): void => listener({ kind: 'exited', ...crash, code, hasStopped });
    // Deno tells of the exit from inside `terminate()`, while the thread still runs.
    if (IS_DENO) void reallyGone(threadId).then(report);
    else report();
  };
  worker.once('exit', exited);
  stopper.onLeft = () => {
    worker.off('exit', exited);
    const runsOn = new Promise<void>(resolve => worker.once('exit', () => resolve()));
    listener({ kind: 'exited', ...crash, code: 1, runsOn });
  };
}
