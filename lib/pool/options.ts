import { WORKER_RULES, workerDefaults, type WorkerSettings } from '../lifecycle/options.js';
import { platform } from '../platform/platform.js';
import { TASK_RULES, type TaskOptions } from '../task/options.js';
import { boolean, duration, limit, positive, validate, wholeNumber, type Rule } from '../task/validate.js';

/** The limits that `configure` can change on a running pool. */
export interface PoolLimits extends Pick<WorkerSettings, 'timeout' | 'grace'> {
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
  /**
   * Most threads lent on a guess, when every task has waited for 2 s. Default: 4, or `maxThreads` if that is more, but 0
   * for a pool that was given `maxThreads: 1`.
   */
  maxLentThreads: number;
  /** The default `maxWait` of its tasks. */
  maxWait: number;
}

/**
 * A pool's settings in force, with their defaults filled in.
 *
 * @example
 * const { maxThreads }: PoolSettings = pool.options;
 */
export interface PoolSettings extends PoolLimits, WorkerSettings {
  /** Replace a thread once it has run this many tasks. */
  maxTasksPerThread: number;
  /** Replace a thread, between tasks, once its heap has grown this large. */
  maxHeapMbPerThread: number;
}

/** Settings as options: each may be left out, or be `undefined`, which means the same. */
type Optional<Settings> = { [Name in keyof Settings]?: Settings[Name] | undefined };

/** Settings as they are given, in which `grace` may be left to the pool. */
type Given<Settings> = Omit<Settings, 'grace'> & { grace: NonNullable<TaskOptions['grace']> };

/** @internal */
export type GivenSettings = Omit<Given<PoolSettings>, 'maxLentThreads'> & {
  /** Unset unless it was given, as its default depends on what a task waits for. */
  maxLentThreads?: number;
  /** Whether `maxThreads: 1` was asked for, rather than being all that the machine has. */
  oneAtATime: boolean;
};

/**
 * The options of `createPool`.
 *
 * @example
 * const options: PoolOptions = { maxThreads: 4, grace: 'auto', setup: { task: 'connect' } };
 */
export type PoolOptions = Optional<Given<PoolSettings>>;

/** What `configure` takes. */
export type PoolChanges = Optional<Given<PoolLimits>> & Pick<PoolSettings, 'setup'>;

export interface CloseOptions {
  /** Fail every task with `ERR_POOL_CLOSED`, and terminate the threads. */
  force?: boolean | undefined;
  /** Turn into a forced close after this many milliseconds. */
  timeout?: number | undefined;
  /** Fail the waiting tasks with `ERR_POOL_CLOSED`, and let those finish that are running or about to. */
  dropQueued?: boolean | undefined;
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
  maxLentThreads: wholeNumber(0),
  maxWait: duration,
  timeout: duration,
  grace: TASK_RULES.grace,
} satisfies Record<keyof PoolLimits, Rule>;

const POOL_RULES = {
  ...WORKER_RULES,
  ...LIMIT_RULES,
  maxTasksPerThread: limit(1),
  maxHeapMbPerThread: positive,
} satisfies Record<keyof PoolSettings, Rule>;

/** As many as the board has slots. */
const MAX_THREADS = 1024;

function consistent<Settings extends GivenSettings | PoolSettings>(settings: Settings): Settings {
  const { minThreads, maxThreads } = settings;
  if (minThreads > maxThreads)
    throw new RangeError(`minThreads (${minThreads}) must not be above maxThreads (${maxThreads}).`);
  const capped = {
    ...settings,
    minThreads: Math.min(minThreads, MAX_THREADS),
    maxThreads: Math.min(maxThreads, MAX_THREADS),
  };
  // These have no default, so `Object.prototype` would be asked for them.
  for (const name of ['setup', 'teardown', 'carry', 'stopTimeout', 'maxLentThreads'])
    if (!Object.hasOwn(capped, name)) Object.defineProperty(capped, name, { value: undefined });
  return Object.freeze(capped);
}

/** @internal */
export function resolveSettings(source: unknown, options: PoolOptions | undefined): GivenSettings {
  const set = validate(options, POOL_RULES);
  return consistent({
    maxThreads: set.maxThreads ?? Math.max(platform.cpus(), set.minThreads ?? 1),
    oneAtATime: set.maxThreads === 1,
    minThreads: 0,
    spareThreads: 1,
    idleTimeout: 30_000,
    maxQueue: Infinity,
    maxWait: Infinity,
    maxTasksPerThread: Infinity,
    maxHeapMbPerThread: Infinity,
    ...workerDefaults(source),
    ...set,
  });
}

/** @internal */
export function changeSettings(settings: GivenSettings, changes: PoolChanges): GivenSettings {
  const set = validate(changes, { ...LIMIT_RULES, setup: WORKER_RULES.setup });
  return consistent({
    ...settings,
    oneAtATime: set.maxThreads ? set.maxThreads === 1 : settings.oneAtATime,
    ...set,
  });
}

/** @internal */
export const lendingLimit = ({ maxLentThreads, maxThreads }: GivenSettings): number =>
  maxLentThreads ?? Math.max(4, maxThreads);

const views = /* @__PURE__ */ new WeakMap<GivenSettings, PoolSettings>();

/** @internal */
export function inForce(settings: GivenSettings, estimate: number): PoolSettings {
  const { grace } = settings;
  if (grace !== 'auto' && views.has(settings)) return views.get(settings)!;
  const shown: PoolSettings & Partial<GivenSettings> = {
    ...settings,
    grace: grace === 'auto' ? estimate : grace,
    // Such a pool makes no blind guess until it is told how many it may.
    maxLentThreads: settings.maxLentThreads ?? (settings.oneAtATime ? 0 : lendingLimit(settings)),
  };
  delete shown.oneAtATime;
  const view = consistent(shown);
  views.set(settings, view);
  return view;
}
