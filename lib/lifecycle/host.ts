import type { Link } from '../transport/protocol/link.js';
import type { Executor } from '../task/executor.js';
import type { Exit } from '../task/failures.js';
import type { Check } from '../values/thrown.js';

/** A path, or a `file:` or `data:` URL. */
export type ModuleLocation = string | { readonly href: string };

/** A Web Worker, or a `Worker` of Node's. */
export interface WorkerLike {
  postMessage(message: never): void;
  terminate(): unknown;
}

/** The user's own function that makes a worker. */
export type WorkerFactory = () => WorkerLike | PromiseLike<WorkerLike>;

/** One worker, of whatever kind, as the pool holds it. It must not keep the process alive. */
export interface WorkerHandle {
  /** It is -1 while an async function has yet to give the worker. */
  readonly id: number;
  readonly link: Link;
  terminate(): void;
  /** Whether the worker ends by itself once it has run `teardown`. */
  readonly exits?: boolean;
  /** Writes a heap snapshot. It may never settle if the worker dies first. */
  snapshot?(path: string): Promise<void>;
}

/** Changes values on their way to and from a worker. */
export interface Translator {
  /** False if `send` is sure to leave these arguments as they are. */
  mayChange(args: unknown[]): boolean;
  send(args: unknown[]): unknown[];
  receive(value: unknown): unknown;
}

/** Gives a promise if the stream is full, which resolves when it takes more. */
export type Print = (stream: 'stdout' | 'stderr', data: string | Uint8Array) => Promise<void> | undefined;

/** Starts the workers of one pool. */
export interface Host {
  /** Set if its workers start from this package's own entry, with no call of the user's code. */
  readonly loadsModule?: boolean;
  /** Whether its workers can share memory with the pool. */
  readonly shared: boolean;
  /** Set if nothing can be moved to them. */
  readonly copies?: boolean;
  /** Throws for a value that can't be sent to them, where a clone is not enough to show that. */
  readonly check?: Check;
  /**
   * @param onExit called once, never synchronously, when the worker is gone and its link can still be pulled
   * @param onDying called before that, if the worker says that it is ending
   */
  start(onExit: (exit: Exit) => void, onDying: (exit: Exit) => void): WorkerHandle;
  /** Takes the environment variables for the workers to come. Otherwise they get those that the first one got. */
  takeEnvironment?(): void;
  /** Whether a job should wait for the end of the tick, in which it may yet be cancelled at no cost. */
  readonly sendsAtEndOfTick?: boolean;
  /** How many terminated workers may linger beside the bound on live ones, where they take long to go. */
  readonly maxDying?: number;
  /** Starts a timer on a test's fake clock, if its workers follow one and there is one. */
  readonly testTimer?: (callback: () => void, ms: number) => (() => void) | undefined;
  /** Prints what a worker printed. */
  output?: Print;
  /** Makes a path or URL absolute, where there are files. */
  resolveFile?(file: ModuleLocation): string;
  /** Creates a directory, and names a snapshot of this worker in it. */
  snapshotPath?(directory: string, id: number): string;
  /** Wraps the pool's executor. */
  trace?: (executor: Executor) => Executor;
  /** The main thread's half of the threads package, for a worker file written for it. */
  threadsJs?(path: string): Translator;
  /** The same before any worker has loaded, if this program uses that package. */
  likelyThreadsJs?(): Translator;
}
