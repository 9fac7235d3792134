/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable, Observer, Subscription } from 'rxjs';
import type { TaskContext } from './context.js';
import type { TaskOptions } from './options.js';

/**
 * An RxJS 7 Observable that a loop, RxJS 9 and the platform's Observable can read too. Leaving the loop unsubscribes.
 *
 * @example
 * for await (const event of pool.events$) console.log(event.type);
 */
export interface IterableObservable<Value> extends Observable<Value>, AsyncIterable<Value> {
  /** The signal unsubscribes, so the observer hears no error. One that is already aborted starts nothing. */
  subscribe(
    observer: Partial<Observer<Value>> | ((value: Value) => void) | null | undefined,
    options: { signal?: AbortSignal },
  ): Subscription;
  subscribe(observer?: Partial<Observer<Value>> | ((value: Value) => void)): Subscription;
  /** @deprecated As in RxJS 7: pass an observer instead of separate callbacks. */
  subscribe(
    next?: ((value: Value) => void) | null,
    error?: Observer<Value>['error'] | null,
    complete?: (() => void) | null,
  ): Subscription;
}

/**
 * A task's progress or its result, as `events$` gives them.
 *
 * @example
 * task.events$.subscribe(event => (event.type === 'progress' ? showBar(event.value) : show(event.value)));
 */
export type TaskEvent<Progress, Result> =
  { type: 'progress'; value: Progress } | { type: 'result'; value: Result };

/**
 * Where a task stands, as `state$` gives it. `progress` is the latest value that the task has reported.
 *
 * @example
 * task.state$.subscribe(state => show(state.status === 'done' ? state.result : state.status));
 */
export type TaskState<Progress, Result> =
  | { status: 'queued' }
  | { status: 'running'; progress: Progress | undefined }
  | { status: 'done'; progress: Progress | undefined; result: Result }
  | { status: 'failed'; progress: Progress | undefined; error: unknown };

/**
 * A cold Observable of a task's progress and then its result. Each subscription runs the task once, on
 * another thread, and unsubscribing stops it.
 *
 * @example
 * query$.pipe(switchMap(query => pool.tasks.search(query))).subscribe(show);
 */
export interface Task<
  Progress = unknown,
  Result = unknown,
  Value = Progress | Result,
> extends IterableObservable<Value> {
  /** Exactly one value, and no progress. The one for `forkJoin`. */
  readonly result$: IterableObservable<Result>;
  /** The progress alone. A loop or a task that reads it sets its pace. */
  readonly progress$: IterableObservable<Progress>;
  /** Progress and the result, told apart. */
  readonly events$: IterableObservable<TaskEvent<Progress, Result>>;
  /** Queued inside `subscribe`, running once it has begun, and then done or failed. It never errors. The one for a view. */
  readonly state$: IterableObservable<TaskState<Progress, Result>>;
  /** Subscribes now, and gives a promise of the result. */
  result(): Promise<Result>;
  /** A new task with these options over the old ones. */
  with(options: TaskOptions): Task<Progress, Result, Value>;
}

export type AnyFunction = (...args: never[]) => unknown;

type IsAny<T> = 0 extends 1 & T ? true : false;

/** The platform's Observable, which is RxJS 9's too, for programs whose types may not declare it. */
type PlatformObservable<Item> = { subscribe: AnyFunction; inspect: AnyFunction; first(): Promise<Item> };

type ContextProgress<F> = F extends (this: TaskContext<infer Progress, never>, ...args: never[]) => unknown
  ? unknown extends ThisParameterType<F>
    ? never
    : Progress
  : never;

type ReportedTo<Param> =
  IsAny<Param> extends true ? never : Param extends TaskContext<infer Progress> ? Progress : never;

/** A method, whose `this` is taken, declares its progress by a last parameter such as `context = taskContext<number>()`. */
type ParameterProgress<F> = F extends (...args: infer Params) => unknown
  ? { [K in keyof Params]-?: ReportedTo<Params[K]> }[number]
  : never;

/** A generator that returns nothing has the result `undefined`, and adds nothing to its stream. */
type GeneratorTask<Progress, Returned> = Task<
  Progress,
  Returned extends void ? undefined : Returned,
  Progress | Exclude<Returned, void>
>;

export type TaskReturning<Returned, Progress> =
  IsAny<Returned> extends true
    ? Task<unknown, Returned>
    : [Returned] extends [never]
      ? Task<Progress, never>
      : [Returned] extends [
            | (Iterator<infer Yielded, infer Last, never> & Iterable<unknown>)
            | AsyncGenerator<infer Yielded, infer Last, never>,
          ]
        ? GeneratorTask<Progress | Yielded, IsAny<Last> extends true ? void : Last>
        : [Returned] extends [Observable<infer Item> | PlatformObservable<infer Item>]
          ? GeneratorTask<Progress | Item, void>
          : [Returned] extends [AsyncIterable<infer Item>]
            ? GeneratorTask<Progress | Item, void>
            : Task<Progress, Returned>;

/** The task that calling `F` on a pool gives. */
export type TaskOf<F> = F extends (...args: never[]) => infer Returned
  ? ArrivedTask<TaskReturning<Awaited<Returned>, ContextProgress<F> | ParameterProgress<F>>>
  : never;

/** A web stream, for programs whose types don't say that it is async iterable. */
type WebStream<Item> = {
  getReader(): { read(): Promise<{ done: false; value: Item } | { done: true }> };
};

/** A parameter that is an `AsyncIterable` takes an Observable or a web stream too. One that is the context takes nothing. */
type Argument<T> =
  IsAny<T> extends true
    ? T
    : T extends AsyncIterable<infer Item>
      ? T | Observable<Item> | PlatformObservable<Item> | WebStream<Item>
      : Exclude<T, TaskContext>;

type Arguments<Params> = { [K in keyof Params]: Argument<Params[K]> };

/** The arguments with which `F` is called on a pool. */
export type ArgumentsOf<F> = F extends (...args: infer Params) => unknown
  ? Extract<Arguments<Params>, unknown[]>
  : never;

/** The tasks of a module that is not described. */
export type UntypedTasks = Record<string, (...args: unknown[]) => unknown>;

/** An optional method counts, and so does a promise of a function. */
type Member<T> = [T] extends [undefined] ? Awaited<T> : Awaited<Exclude<T, undefined>>;

/** A module's tasks by name. A module that is itself a function has the one task `default`. */
export type Functions<Module> = (Module extends AnyFunction ? { default: Module } : unknown) & {
  [K in keyof Module as Member<Module[K]> extends AnyFunction ? K & string : never]-?: Member<Module[K]>;
};

type ProgressOf<T> = T extends { progress$: Observable<infer Progress> } ? Progress : never;

/**
 * A `setup` or a `teardown` that is one of the module's functions, with the arguments that it takes.
 *
 * @example
 * createPool<typeof Tasks>(source, { setup: { task: 'connect', args: [url] } satisfies HookOf<typeof Tasks> });
 */
export type HookOf<Module> = {
  [K in keyof Functions<Module>]: Functions<Module>[K] extends (...args: infer Params) => unknown
    ? {
        task: K;
        onProgress?: ((value: ProgressOf<TaskOf<Functions<Module>[K]>>) => void) | undefined;
      } & Passing<Params>
    : never;
}[keyof Functions<Module>];

/** The option `args`, which may be left out if no parameter is required. */
export type Passing<Params> = [] extends Params
  ? { args?: Readonly<Params> | undefined }
  : { args: Readonly<Params> };

/** `pool.tasks`: a function for each task of the module, which makes a `Task`. */
export type TaskMap<Module> = {
  readonly [K in Exclude<keyof Functions<Module>, 'then' | 'toJSON' | 'ngOnDestroy'>]: (
    ...args: ArgumentsOf<Functions<Module>[K]>
  ) => TaskOf<Functions<Module>[K]>;
};

/** What a pool and a remote connection have in common. */
export interface TaskSource<Module> {
  readonly tasks: TaskMap<Module>;
  run<Name extends string>(
    name: Name,
    ...args: Name extends keyof Functions<Module> ? ArgumentsOf<Functions<Module>[Name]> : unknown[]
  ): Name extends keyof Functions<Module> ? TaskOf<Functions<Module>[Name]> : Task;
}

/** Makes a task from its name, or from an inline function. */
export type Run<Module> = TaskSource<Module>['run'] &
  (<Args extends unknown[], Returned, Progress = never, State = unknown>(
    task: (this: TaskContext<Progress, State>, ...args: Args) => Returned,
    ...args: Args
  ) => TaskReturning<Awaited<Returned>, Progress>) &
  (<F extends AnyFunction>(task: F, ...args: ArgumentsOf<F>) => TaskOf<F>);

export interface ActorCloseOptions {
  /** Fail the open calls with `ERR_ACTOR_STOPPED`, and terminate the thread. */
  force?: boolean | undefined;
  /** Turn into a forced close after this many milliseconds. */
  timeout?: number | undefined;
}

/**
 * One thread that keeps its state and serves many calls at once.
 *
 * @example
 * const addAll = (index: Actor<SearchIndex>) => forkJoin(words.map(word => index.tasks.add(word).result$));
 */
export interface Actor<T = UntypedTasks> extends AsyncDisposable {
  /** A function for each method, which makes a `Task`. */
  readonly tasks: TaskMap<T>;
  /** Makes a task from its name, or from an inline function, which can't see outer variables. */
  readonly run: Run<T>;
  /**
   * Waits for the open calls, disposes the instance, runs `teardown` and completes the actor's Observable. Resolves when
   * the thread has exited, and rejects if disposing or `teardown` failed.
   */
  close(options?: ActorCloseOptions): Promise<void>;
}

declare const KEPT: unique symbol;

/**
 * An object that stays in its actor, and arrives as an `Actor` of its methods.
 *
 * @example
 * export const prepare = (sql: string): Ref<Statement> => ref(db.prepare(sql));
 */
export interface Ref<T> {
  readonly [KEPT]: T;
}

/** Whether there is a `Ref` in it, as far down as `Depth` is long. Types that have none are left as they are. */
type HoldsRef<T, Depth extends unknown[] = [0, 0, 0, 0]> =
  IsAny<T> extends true
    ? never
    : T extends Ref<unknown>
      ? true
      : Depth extends [0, ...infer Less]
        ? T extends AnyFunction | ArrayBufferView
          ? never
          : T extends readonly (infer Item)[]
            ? HoldsRef<Item, Less>
            : T extends ReadonlyMap<unknown, infer Item> | ReadonlySet<infer Item>
              ? HoldsRef<Item, Less>
              : T extends object
                ? HoldsRef<T[keyof T], Less>
                : never
        : never;

/** A value as its subscriber gets it. */
type Arrived<T> = [HoldsRef<T>] extends [never]
  ? T
  : T extends Ref<infer Kept>
    ? Actor<Kept>
    : T extends ReadonlyMap<infer Key, infer Item>
      ? Map<Key, Arrived<Item>>
      : T extends ReadonlySet<infer Item>
        ? Set<Arrived<Item>>
        : { [K in keyof T]: Arrived<T[K]> };

type ArrivedTask<T> =
  T extends Task<infer Progress, infer Result, infer Value>
    ? [HoldsRef<Value>] extends [never]
      ? T
      : Task<Arrived<Progress>, Arrived<Result>, Arrived<Value>>
    : T;
