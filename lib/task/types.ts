import type { Observable } from 'rxjs';
import type { TaskContext } from './context.js';
import type { TaskOptions } from './options.js';

/**
 * A task's progress or its result, as `events$` gives them.
 *
 * @example
 * task.events$.subscribe(event => (event.type === 'progress' ? showBar(event.value) : show(event.value)));
 */
export type TaskEvent<Progress, Result> =
  { type: 'progress'; value: Progress } | { type: 'result'; value: Result };

/**
 * A cold Observable of a task's progress and then its result. Each subscription runs the task once, on
 * another thread, and unsubscribing stops it.
 *
 * @example
 * query$.pipe(switchMap(query => pool.tasks.search(query))).subscribe(show);
 */
export interface Task<Progress = unknown, Result = unknown, Value = Progress | Result>
  extends Observable<Value>, AsyncIterable<Value> {
  /** Exactly one value, and no progress. The one for `forkJoin`. */
  readonly result$: Observable<Result>;
  /** Progress and the result, told apart. */
  readonly events$: Observable<TaskEvent<Progress, Result>>;
  /** Subscribes now, and gives a promise of the result. */
  result(): Promise<Result>;
  /** A new task with these options over the old ones. */
  with(options: TaskOptions): Task<Progress, Result, Value>;
}

export type AnyFunction = (...args: never[]) => unknown;

type IsAny<T> = 0 extends 1 & T ? true : false;

type ContextProgress<F> = F extends (this: TaskContext<infer Progress, never>, ...args: never[]) => unknown
  ? unknown extends ThisParameterType<F>
    ? never
    : Progress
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
        : [Returned] extends [Observable<infer Item>]
          ? GeneratorTask<Progress | Item, void>
          : [Returned] extends [AsyncIterable<infer Item>]
            ? GeneratorTask<Progress | Item, void>
            : Task<Progress, Returned>;

/** The task that calling `F` on a pool gives. */
export type TaskOf<F> = F extends (...args: never[]) => infer Returned
  ? TaskReturning<Awaited<Returned>, ContextProgress<F>>
  : never;

/** A web stream, for programs whose types don't say that it is async iterable. */
interface WebStream<Item> {
  getReader(): { read(): Promise<{ done: false; value: Item } | { done: true }> };
}

/** A parameter that is an `AsyncIterable` takes an Observable or a web stream too. */
type Argument<T> =
  IsAny<T> extends true
    ? T
    : T extends AsyncIterable<infer Item>
      ? T | Observable<Item> | WebStream<Item>
      : T;

type Arguments<Params> = { [K in keyof Params]: Argument<Params[K]> };

/** The arguments with which `F` is called on a pool. */
export type ArgumentsOf<F> = F extends (...args: infer Params) => unknown
  ? Extract<Arguments<Params>, unknown[]>
  : never;

/** The tasks of a module that is not described. */
export type UntypedTasks = Record<string, (...args: unknown[]) => unknown>;

/** A module's tasks by name. A module that is itself a function has the one task `default`. */
export type Functions<Module> = (Module extends AnyFunction ? { default: Module } : unknown) & {
  [K in keyof Module as Awaited<Module[K]> extends AnyFunction ? K & string : never]: Awaited<Module[K]>;
};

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
