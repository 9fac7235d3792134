// The options that a pool and an actor have in common.
import type { AnyFunction } from '../task/types.js';
import {
  anything,
  array,
  boolean,
  callable,
  duration,
  having,
  is,
  listOf,
  positive,
  shape,
  string,
  type Rule,
} from '../task/validate.js';
import { isObject } from '../values/kinds.js';

/** A task that a thread runs for itself. */
export interface HookOptions {
  /** A task's name, or an inline function. */
  task: string | AnyFunction;
  args?: readonly unknown[] | undefined;
}

/**
 * Takes a context, such as a trace's, from where a task is subscribed to where it runs.
 *
 * @example
 * createPool(source, { carry: { capture: () => requestId.getStore(), task: 'withRequestId' } });
 * // In the module:
 * export const withRequestId = (id: string, run: () => Promise<unknown>) => requestId.run(id, run);
 */
export interface CarryOptions {
  /** Runs at each subscription. What it returns travels with the task. */
  capture: () => unknown;
  /** The module's function that is called around each task, with that value and a function that runs the task. */
  task: string;
}

/** A Node `Writable`. */
export interface OutputStream {
  write(chunk: string | Uint8Array): unknown;
}

/** The options of Node's `Worker` that a pool and a script have in common. */
export interface NodeWorkerOptions {
  workerData?: unknown;
  /** Variables, or `SHARE_ENV`. */
  env?: Record<string, string | undefined> | symbol | undefined;
  argv?: readonly unknown[] | undefined;
  execArgv?: readonly string[] | undefined;
  resourceLimits?:
    | {
        maxOldGenerationSizeMb?: number | undefined;
        maxYoungGenerationSizeMb?: number | undefined;
        codeRangeSizeMb?: number | undefined;
        stackSizeMb?: number | undefined;
      }
    | undefined;
  stdout?: OutputStream | undefined;
  stderr?: OutputStream | undefined;
}

export interface WorkerOptions extends NodeWorkerOptions {
  trackUnmanagedFds?: boolean | undefined;
  /** What debuggers call the pool's threads. */
  name?: string | undefined;
}

export interface WorkerSettings {
  /** The default `timeout` of its tasks. */
  timeout: number;
  /** The default `grace` of its tasks. */
  grace: number;
  /** The default `autoTransfer` of its tasks. */
  autoTransfer: boolean;
  /** Runs in every thread before its first task. What it returns is `this.state`. */
  setup?:
    | (HookOptions & {
        /** Hears what it yields or reports, from each thread that runs it. */
        // The type of a method, so that a listener may say what kind of value it expects.
        onProgress?: { hear(value: unknown): void }['hear'] | undefined;
      })
    | undefined;
  /** Runs in a thread before every orderly stop. */
  teardown?: HookOptions | undefined;
  /** Takes a context from each subscription to its task. */
  carry?: CarryOptions | undefined;
  /** Most milliseconds for a thread to load and run `setup`. Default: none for a module, 60,000 for a function. */
  startTimeout: number;
  /** Most milliseconds for `teardown`. Default: none, but 30,000 for one that keeps a task from starting. */
  stopTimeout?: number | undefined;
  /** Error classes to restore by name, so that `instanceof` works on what a task throws. */
  errors: readonly (abstract new (...args: never[]) => Error)[];
  /** `'process'` runs each worker as a child process, which can be stopped even inside a native call. */
  isolation: 'thread' | 'process';
  worker: WorkerOptions;
}

/** @internal */
export type SetupOptions = NonNullable<WorkerSettings['setup']>;

/** The settings that decide the kind of worker. */
export type HostSettings = Pick<WorkerSettings, 'isolation' | 'worker'>;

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

const hookWith =
  (more: Record<string, Rule>): Rule =>
  (value, name) => {
    shape({ task: taskName, args: array, ...more })(value, name);
    taskName((value as HookOptions).task, `${name}.task`);
  };

/** @internal */
export const carry: Rule = (value, name) => {
  shape({ capture: callable, task: string })(value, name);
  callable((value as CarryOptions).capture, `${name}.capture`);
  string((value as CarryOptions).task, `${name}.task`);
};

/** @internal */
export const WORKER_RULES = {
  timeout: duration,
  grace: duration,
  autoTransfer: boolean,
  setup: hookWith({ onProgress: callable }),
  teardown: hookWith({}),
  carry,
  startTimeout: duration,
  stopTimeout: duration,
  errors: listOf(callable),
  isolation: is("'thread' or 'process'", value => value === 'thread' || value === 'process'),
  worker: shape({ ...NODE_WORKER_RULES, trackUnmanagedFds: boolean, name: string }),
} satisfies Record<keyof WorkerSettings, Rule>;

const FACTORY_START_MS = 60_000;

/** @internal */
export const workerDefaults = (source: unknown): WorkerSettings => ({
  timeout: 0,
  grace: 0,
  autoTransfer: false,
  // Nothing else would show that the user's own worker is never going to call `expose`.
  startTimeout: typeof source === 'function' ? FACTORY_START_MS : Infinity,
  errors: [],
  isolation: 'thread',
  worker: {},
});
