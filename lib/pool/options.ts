import { isObject } from '../values/kinds.js';
import { platform } from '../platform.js';
import type { AnyFunction } from '../task/types.js';
import {
  anything,
  array,
  boolean,
  callable,
  duration,
  having,
  is,
  limit,
  listOf,
  positive,
  shape,
  string,
  validate,
  wholeNumber,
  type Rule,
} from '../task/validate.js';

/** A task that a thread runs for itself. */
export interface HookOptions {
  /** A task's name, or an inline function. */
  task: string | AnyFunction;
  args?: readonly unknown[];
}

/** A Node `Writable`. */
export interface OutputStream {
  write(chunk: string | Uint8Array): unknown;
}

/** The options of Node's `Worker` that a pool and a script have in common. */
export interface NodeWorkerOptions {
  workerData?: unknown;
  /** Variables, or `SHARE_ENV`. */
  env?: Record<string, string | undefined> | symbol;
  argv?: readonly unknown[];
  execArgv?: readonly string[];
  resourceLimits?: {
    maxOldGenerationSizeMb?: number;
    maxYoungGenerationSizeMb?: number;
    codeRangeSizeMb?: number;
    stackSizeMb?: number;
  };
  stdout?: OutputStream;
  stderr?: OutputStream;
}

export interface WorkerOptions extends NodeWorkerOptions {
  trackUnmanagedFds?: boolean;
  /** What debuggers call the pool's threads. */
  name?: string;
}

/** The limits that `configure` can change on a running pool. */
export interface PoolLimits {
  /** Most tasks running at once. Capped at 1,024. Default: the CPUs that this process may use. */
  maxThreads: number;
  /** Threads kept when idle. Default 0. */
  minThreads: number;
  /** Loaded threads that stand by once the pool has terminated one. Default 1. */
  spareThreads: number;
  /** Milliseconds after which an idle thread above the minimum stops. Default 30,000. */
  idleTimeout: number;
  /** Most tasks waiting beyond the `maxThreads` that are running or about to. Default: no limit. */
  maxQueue: number;
  /** The default `timeout` of its tasks. */
  timeout: number;
  /** The default `grace` of its tasks. */
  grace: number;
}

/** The settings in force. */
export interface PoolSettings extends PoolLimits {
  /** Replace a thread once it has run this many tasks. */
  maxTasksPerThread: number;
  /** Replace a thread, between tasks, once its heap has grown this large. */
  maxHeapMbPerThread: number;
  /** The default `autoTransfer` of its tasks. */
  autoTransfer: boolean;
  /** Runs in every thread before its first task. What it returns is `this.state`. */
  setup?: HookOptions;
  /** Runs in a thread before every orderly stop. */
  teardown?: HookOptions;
  /** Most milliseconds for a thread to load and run `setup`. Default: none for a module, 60,000 for a function. */
  startTimeout: number;
  /** Most milliseconds for `teardown`. Default: none, but 30,000 for one that keeps a task from starting. */
  stopTimeout?: number;
  /** Error classes to restore by name, so that `instanceof` works on what a task throws. */
  errors: readonly (abstract new (...args: never[]) => Error)[];
  /** `'process'` runs each worker as a child process, which can be stopped even inside a native call. */
  isolation: 'thread' | 'process';
  worker: WorkerOptions;
}

export type PoolOptions = Partial<PoolSettings>;

/** What `configure` takes. */
export type PoolChanges = Partial<PoolLimits> & Pick<PoolSettings, 'setup'>;

export interface CloseOptions {
  /** Fail every task with `ERR_POOL_CLOSED`, and terminate the threads. */
  force?: boolean;
  /** Turn into a forced close after this many milliseconds. */
  timeout?: number;
  /** Fail the waiting tasks with `ERR_POOL_CLOSED`, and let the running ones finish. */
  dropQueued?: boolean;
}

/** @internal */
export const CLOSE_RULES = { force: boolean, timeout: duration, dropQueued: boolean } satisfies Record<
  keyof CloseOptions,
  Rule
>;

const LIMIT_RULES = {
  maxThreads: wholeNumber(1),
  minThreads: wholeNumber(0),
  spareThreads: wholeNumber(0),
  idleTimeout: duration,
  maxQueue: limit(0),
  timeout: duration,
  grace: duration,
} satisfies Record<keyof PoolLimits, Rule>;

/** @internal */
export const NODE_WORKER_RULES = {
  workerData: anything,
  env: is('an object or SHARE_ENV', value => isObject(value) || typeof value === 'symbol'),
  argv: array,
  execArgv: listOf(string),
  resourceLimits: shape({
    maxOldGenerationSizeMb: positive,
    maxYoungGenerationSizeMb: positive,
    codeRangeSizeMb: positive,
    stackSizeMb: positive,
  }),
  stdout: having('a Writable', 'write'),
  stderr: having('a Writable', 'write'),
} satisfies Record<keyof NodeWorkerOptions, Rule>;

const taskName = is(
  'a name or a function',
  value => typeof value === 'string' || typeof value === 'function',
);

const hook: Rule = (value, name) => {
  shape({ task: taskName, args: array })(value, name);
  taskName((value as HookOptions).task, `${name}.task`);
};

const POOL_RULES = {
  ...LIMIT_RULES,
  maxTasksPerThread: limit(1),
  maxHeapMbPerThread: positive,
  autoTransfer: boolean,
  setup: hook,
  teardown: hook,
  startTimeout: duration,
  stopTimeout: duration,
  errors: listOf(callable),
  isolation: is("'thread' or 'process'", value => value === 'thread' || value === 'process'),
  worker: shape({ ...NODE_WORKER_RULES, trackUnmanagedFds: boolean, name: string }),
} satisfies Record<keyof PoolSettings, Rule>;

/** As many as the board has slots. */
const MAX_THREADS = 1024;

const FACTORY_START_MS = 60_000;

function consistent(settings: PoolSettings): PoolSettings {
  const { minThreads, maxThreads } = settings;
  if (minThreads > maxThreads)
    throw new RangeError(`minThreads (${minThreads}) must not be above maxThreads (${maxThreads}).`);
  const capped = {
    ...settings,
    minThreads: Math.min(minThreads, MAX_THREADS),
    maxThreads: Math.min(maxThreads, MAX_THREADS),
  };
  // These have no default, so `Object.prototype` would be asked for them.
  for (const name of ['setup', 'teardown', 'stopTimeout'])
    if (!Object.hasOwn(capped, name)) Object.defineProperty(capped, name, { value: undefined });
  return Object.freeze(capped);
}

/** @internal */
export function resolveSettings(source: unknown, options: PoolOptions | undefined): PoolSettings {
  const set = validate(options, POOL_RULES);
  return consistent({
    maxThreads: set.maxThreads ?? Math.max(platform.cpus(), set.minThreads ?? 1),
    minThreads: 0,
    spareThreads: 1,
    idleTimeout: 30_000,
    maxQueue: Infinity,
    maxTasksPerThread: Infinity,
    maxHeapMbPerThread: Infinity,
    timeout: 0,
    grace: 0,
    autoTransfer: false,
    // Nothing else would show that the user's own worker is never going to call `expose`.
    startTimeout: typeof source === 'function' ? FACTORY_START_MS : Infinity,
    errors: [],
    isolation: 'thread',
    worker: {},
    ...set,
  });
}

/** @internal */
export const changeSettings = (settings: PoolSettings, changes: PoolChanges): PoolSettings =>
  consistent({ ...settings, ...validate(changes, { ...LIMIT_RULES, setup: hook }) });
