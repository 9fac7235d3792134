/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable } from 'rxjs';
import type { PortLike } from '../transport/port/session.js';
import type { ModuleLocation, WorkerFactory } from '../lifecycle/host.js';
import type { WorkerSettings } from '../lifecycle/options.js';
import type { Actor, IterableObservable, Passing, UntypedTasks } from '../task/types.js';

/** Settings as options: each may be left out, or be `undefined`, which means the same. */
type Optional<Settings> = { [Name in keyof Settings]?: Settings[Name] | undefined };

/**
 * The options of `spawn`. Here `grace` defaults to `Infinity`, so that a cancel keeps the state.
 *
 * @example
 * const options: ActorOptions = { class: 'SearchIndex', args: [words], timeout: 1000 };
 */
export interface ActorOptions extends Optional<WorkerSettings> {
  /** The export, or the member of what was exposed, that the actor is an instance of. */
  class?: string | undefined;
  /** For its constructor. They are copied for each subscription. */
  args?: readonly unknown[] | undefined;
  /** Hears the thread's uncaught errors and rejections, which then don't end the actor. */
  onUncaught?: ((error: unknown) => void) | undefined;
}

/**
 * Each subscription starts a thread, and gets its actor once that is built. Unsubscribing terminates the thread.
 *
 * @example
 * const index$: ColdActor<SearchIndex> = spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] });
 */
export interface ColdActor<T = UntypedTasks> extends IterableObservable<Actor<T>> {
  /** Subscribes now, and gives a promise of the actor. Close that when you are done. */
  start(): Promise<Actor<T>>;
}

/**
 * What a supervised actor is doing. It is `'starting'` between tries too.
 *
 * @example
 * index.status$.pipe(map((status: ActorStatus) => status === 'ready'));
 */
export type ActorStatus = 'idle' | 'starting' | 'ready' | 'failed' | 'closed';

/**
 * The options of `supervise`.
 *
 * @example
 * supervise(index$, { retries: Infinity });
 */
export interface SuperviseOptions {
  /** Most times in a row that the actor is started again, before the waiting calls fail. Default 5. */
  retries?: number | undefined;
}

/**
 * An actor that starts at its first call, and again when it dies.
 *
 * @example
 * const index: SupervisedActor<SearchIndex> = supervise(index$);
 */
export interface SupervisedActor<T = UntypedTasks> extends Actor<T> {
  /** Begins with the current status, and completes after `'closed'`. */
  readonly status$: IterableObservable<ActorStatus>;
}

export type Supervise = <T>(actor$: Observable<Actor<T>>, options?: SuperviseOptions) => SupervisedActor<T>;

type Source = ModuleLocation | WorkerFactory;
type Class = new (...args: never[]) => object;
type Plain = ActorOptions & { class?: undefined; args?: undefined };

type Constructing<C extends Class, Name = string> = Omit<ActorOptions, 'class' | 'args'> & {
  class: Name;
} & Passing<ConstructorParameters<C>>;

/** The names of a module's classes, but for its errors. */
type ClassName<Module> = {
  [K in keyof Module]: Module[K] extends Class ? (InstanceType<Module[K]> extends Error ? never : K) : never;
}[keyof Module] &
  string;

/** With one type argument given, TypeScript infers no other. So it can't tell which of several classes is meant. */
type ConstructingOneOf<Module, Name extends keyof Module, All = Name> = Name extends unknown
  ? [All] extends [Name]
    ? Constructing<Extract<Module[Name], Class>, Name>
    : { class: `Name the class in the type too: <typeof Module, '${Name & string}'>` }
  : never;

/** An object that may have this class. An object whose type lists only other members is refused. */
type MayHave<Name extends string> = string extends Name ? object : { [K in Name]?: unknown };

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
    source: Module | PromiseLike<Module>,
    options: Constructing<Module[Name], Name>,
  ): ColdActor<InstanceType<Module[Name]>>;
  /** An actor that is an instance of a class whose type is not given. */
  <Name extends string, Given extends MayHave<Name>>(
    source: Source | Given | PromiseLike<Given>,
    options: ActorOptions & { class: Name },
  ): ColdActor;
  /**
   * An actor that is an instance of a class.
   *
   * @example
   * spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] })
   *   .pipe(switchMap(index => index.tasks.search('hello')))
   *   .subscribe(show);
   */
  <C extends Class = never>(source: Source | object, options: Constructing<C>): ColdActor<InstanceType<C>>;
  /** The same, given the type of its module, and the class's name too if that has several. */
  <
    Module extends Record<string, unknown> = Record<never, never>,
    Name extends keyof Module = ClassName<Module>,
  >(
    source: Source | object,
    options: ConstructingOneOf<Module, Name>,
  ): ColdActor<InstanceType<Extract<Module[Name], Class>>>;
  /** An actor that is this object, on the calling thread. Every subscription shares its state. */
  <Module extends object>(source: PromiseLike<Module> | Module | Source, options?: Plain): ColdActor<Module>;
}

/** The forms of `Spawn`, with a name ahead of each. */
export interface SpawnShared {
  <Module = UntypedTasks>(name: string, source?: Source, options?: Plain): ColdActor<Module>;
  <Module extends Record<Name, Class>, Name extends string>(
    name: string,
    source: Module | PromiseLike<Module>,
    options: Constructing<Module[Name], Name>,
  ): ColdActor<InstanceType<Module[Name]>>;
  <Name extends string, Given extends MayHave<Name>>(
    name: string,
    source: Source | Given | PromiseLike<Given>,
    options: ActorOptions & { class: Name },
  ): ColdActor;
  <C extends Class = never>(
    name: string,
    source: Source | object,
    options: Constructing<C>,
  ): ColdActor<InstanceType<C>>;
  <
    Module extends Record<string, unknown> = Record<never, never>,
    Name extends keyof Module = ClassName<Module>,
  >(
    name: string,
    source: Source | object,
    options: ConstructingOneOf<Module, Name>,
  ): ColdActor<InstanceType<Extract<Module[Name], Class>>>;
  <Module extends object>(
    name: string,
    source: PromiseLike<Module> | Module | Source,
    options?: Plain,
  ): ColdActor<Module>;
}

/** A `MessagePort`, or a `SharedWorker`. */
export type Endpoint = PortLike | { readonly port: PortLike };

/**
 * The options of `attach`. `startTimeout` is how long the other side gets to answer, by default 60,000 ms.
 *
 * @example
 * attach<Store>(port, { timeout: 1000, errors: [QuotaError] });
 */
export type AttachOptions = Optional<
  Pick<WorkerSettings, 'timeout' | 'grace' | 'autoTransfer' | 'errors' | 'startTimeout' | 'carry'>
>;

export type AttachFunction = <T = UntypedTasks>(
  endpoint: Endpoint | (() => Endpoint),
  options?: AttachOptions,
) => ColdActor<T>;
