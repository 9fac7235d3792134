/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable } from 'rxjs';
import type { ModuleLocation, WorkerLike } from '../host/host.js';
import type { WorkerSettings } from '../host/options.js';
import type { Run, TaskMap, UntypedTasks } from '../task/types.js';

/**
 * The options of `spawn`. Here `grace` defaults to `Infinity`, so that a cancel keeps the state.
 *
 * @example
 * const options: ActorOptions = { class: 'SearchIndex', args: [words], timeout: 1000 };
 */
export interface ActorOptions extends Partial<WorkerSettings> {
  /** The export, or the member of what was exposed, that the actor is an instance of. */
  class?: string;
  /** For its constructor. They are copied for each subscription. */
  args?: readonly unknown[];
}

export interface ActorCloseOptions {
  /** Fail the open calls with `ERR_ACTOR_STOPPED`, and terminate the thread. */
  force?: boolean;
  /** Turn into a forced close after this many milliseconds. */
  timeout?: number;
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

/**
 * Each subscription starts a thread, and gets its actor once that is built. Unsubscribing terminates the thread.
 *
 * @example
 * const index$: ColdActor<SearchIndex> = spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] });
 */
export interface ColdActor<T = UntypedTasks> extends Observable<Actor<T>> {
  /** Subscribes now, and gives a promise of the actor. Close that when you are done. */
  start(): Promise<Actor<T>>;
}

type Source = ModuleLocation | (() => WorkerLike);
type Class = new (...args: never[]) => object;
type Plain = ActorOptions & { class?: undefined; args?: undefined };

type Constructing<C extends Class, Name = string> = Omit<ActorOptions, 'class' | 'args'> & {
  class: Name;
} & ([] extends ConstructorParameters<C>
    ? { args?: Readonly<ConstructorParameters<C>> }
    : { args: Readonly<ConstructorParameters<C>> });

export interface Spawn {
  /**
   * An actor that is a module's functions, or what a worker exposes.
   *
   * @example
   * await using store = await spawn<typeof Store>(new URL('./store.js', import.meta.url)).start();
   * await store.tasks.set('a', 1).result();
   */
  <Module = UntypedTasks>(source?: Source, options?: Plain): ColdActor<Module>;
  /** An actor on the calling thread that is an instance of one of these classes, for unit tests and server rendering. */
  <Module extends Record<Name, Class>, Name extends string>(
    source: Module,
    options: Constructing<Module[Name], Name>,
  ): ColdActor<InstanceType<Module[Name]>>;
  /**
   * An actor that is an instance of a class.
   *
   * @example
   * spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] })
   *   .pipe(switchMap(index => index.tasks.search('hello')))
   *   .subscribe(show);
   */
  <C extends Class = new (...args: unknown[]) => UntypedTasks>(
    source: Source | object,
    options: Constructing<C>,
  ): ColdActor<InstanceType<C>>;
  /** An actor that is this object, on the calling thread. Every subscription shares its state. */
  <Module extends object>(source: Module | Source, options?: Plain): ColdActor<Module>;
}
