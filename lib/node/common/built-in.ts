import type * as AsyncHooks from 'node:async_hooks';
import type * as ChildProcesses from 'node:child_process';
import type * as PerfHooks from 'node:perf_hooks';
import type * as Timers from 'node:timers';
import type * as V8 from 'node:v8';
import type * as WorkerThreads from 'node:worker_threads';
import { requireFrom } from './locate.js';

interface BuiltIns {
  async_hooks: typeof AsyncHooks;
  child_process: typeof ChildProcesses;
  perf_hooks: typeof PerfHooks;
  sea: { isSea(): boolean };
  timers: typeof Timers;
  v8: typeof V8;
  worker_threads: typeof WorkerThreads;
}

const load = requireFrom(process.execPath);

/** One of Node's modules. Unlike an import, it is loaded only when it is wanted, and its members can be replaced. */
export const builtIn = <Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] =>
  load(`node:${name}`) as BuiltIns[Name];
