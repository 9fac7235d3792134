/// <reference lib="esnext.disposable" preserve="true" />
import type { ExitReason } from '../lifecycle/exit-reason.js';
import type { ModuleLocation, WorkerFactory } from '../lifecycle/host.js';
import type { TaskContext } from '../task/context.js';
import type { Outcome } from '../task/executor.js';
import type {
  AnyFunction,
  ArgumentsOf,
  Functions,
  IterableObservable,
  Run,
  TaskOf,
  TaskReturning,
  TaskSource,
  UntypedTasks,
} from '../task/types.js';
import type { CloseOptions, PoolChanges, PoolOptions, PoolSettings } from './options.js';

/**
 * What `register` takes: an inline function, a file's export, or source text.
 *
 * @example
 * pool.register('resize', { file: './images.js', export: 'resize' });
 */
export type TaskDefinition =
  | AnyFunction
  | { file: ModuleLocation; export?: string | undefined }
  /** The body of an async function, and the names of its parameters. */
  | { code: string; params?: readonly string[] | undefined };

/**
 * A start or an end, of a thread or of a task, or a stall.
 *
 * @example
 * pool.events$.subscribe(event => event.type === 'threadExit' && console.log(event.reason));
 */
export type PoolEvent =
  | { type: 'threadStart'; threadId: number }
  | { type: 'threadExit'; threadId: number; reason: ExitReason; error?: unknown }
  /** `waitTime` is the milliseconds from its subscription to its start. */
  | { type: 'taskStart'; task: string; threadId: number; waitTime: number }
  /** The pool has stood still for 2 s with a task queued, and lends no thread. This task is one that waits. */
  | { type: 'stalled'; task: string; threadId: number }
  | { type: 'taskEnd'; task: string; threadId: number; outcome: Outcome; runTime: number };

/** In milliseconds. */
export interface Timing {
  mean: number;
  p50: number;
  p99: number;
  max: number;
}

/**
 * What a pool is doing now, and has done since it was made.
 *
 * @example
 * const { tasks, waitTime }: PoolStats = pool.stats();
 * console.log(tasks.queued, waitTime.p99);
 */
export interface PoolStats {
  threads: { starting: number; idle: number; busy: number; stopping: number; spare: number };
  /** Timeouts and aborts count as `failed`. */
  tasks: { queued: number; running: number; completed: number; failed: number; cancelled: number };
  waitTime: Timing;
  runTime: Timing;
  /** The busy share of thread time so far, from 0 to 1. */
  utilization: number;
}

type Results<T> = T extends { result$: infer Result$ } ? Result$ : never;

/**
 * Threads that run a module's functions, each one task at a time.
 *
 * @example
 * const search = (pool: Pool<typeof Tasks>) => query$.pipe(switchMap(query => pool.tasks.search(query)));
 */
export interface Pool<Module = UntypedTasks> extends Pick<TaskSource<Module>, 'tasks'>, AsyncDisposable {
  /** Makes a task from its name, or from an inline function, which can't see outer variables. */
  readonly run: Run<Module>;
  /** Adds a task, or replaces one of the same name, for every later subscription. */
  register(name: string, definition: TaskDefinition): void;
  /** Removes a registered task. False if there was none. */
  unregister(name: string): boolean;
  /** Knows registered tasks, and the module's once a thread has loaded it. */
  has(name: string): boolean;
  /** Resolves when `max(1, minThreads)` threads have loaded and run `setup`. */
  ready(): Promise<void>;
  readonly options: Readonly<PoolSettings>;
  /** Changes limits and defaults. With `setup`, each thread runs `teardown` and then that, between its tasks. */
  configure(options: PoolChanges): void;
  /**
   * A cold Observable of one result from each thread that is loaded or loading. It runs between tasks, ahead of the
   * queue, and leaves out a thread that goes first.
   *
   * @example
   * pool.broadcast('cacheSize').pipe(reduce((sum, size) => sum + size, 0)).subscribe(console.log);
   */
  readonly broadcast: {
    <Name extends string>(
      name: Name,
      ...args: Name extends keyof Functions<Module> ? ArgumentsOf<Functions<Module>[Name]> : unknown[]
    ): Name extends keyof Functions<Module>
      ? Results<TaskOf<Functions<Module>[Name]>>
      : IterableObservable<unknown>;
    <Args extends unknown[], Returned, Progress = never, State = unknown>(
      task: (this: TaskContext<Progress, State>, ...args: Args) => Returned,
      ...args: Args
    ): Results<TaskReturning<Awaited<Returned>, Progress>>;
    <F extends AnyFunction>(task: F, ...args: ArgumentsOf<F>): Results<TaskOf<F>>;
  };
  /** Replaces every thread once its current task is done. Resolves when the old ones are gone. */
  recycle(): Promise<void>;
  stats(): PoolStats;
  readonly events$: IterableObservable<PoolEvent>;
  /** Writes a heap snapshot of each loaded thread, and resolves with the paths. */
  heapSnapshots(directory: string): Promise<string[]>;
  /** Waits for subscribed tasks, unless the options say otherwise. Resolves when every thread has exited. */
  close(options?: CloseOptions): Promise<void>;
}

export interface CreatePool {
  /**
   * A pool that runs the functions exported by a module, or exposed by a worker. It starts no thread until
   * one is needed.
   *
   * @example
   * const pool = createPool<typeof Tasks>(new URL('./tasks.js', import.meta.url));
   * const sum = await pool.tasks.add(1, 2).result();
   */
  <Module = UntypedTasks>(source?: ModuleLocation | WorkerFactory, options?: PoolOptions): Pool<Module>;
  /** A pool that runs a module's functions on the calling thread, once it has loaded. */
  <Module extends object>(tasks: PromiseLike<Module>, options?: PoolOptions): Pool<Module>;
  /**
   * A pool that runs these functions, or this instance's methods, on the calling thread, for unit tests and server rendering. Values are
   * still cloned, and cancellation can only be cooperative.
   */
  <Module extends object>(tasks: Module | WorkerFactory, options?: PoolOptions): Pool<Module>;
}
