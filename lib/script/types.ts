import type { Observable } from 'rxjs';
import type { ModuleLocation, WorkerFactory } from '../lifecycle/host.js';
import type { NodeWorkerOptions } from '../lifecycle/options.js';
import type { IterableObservable } from '../task/types.js';

/** A Node `Readable`. */
export interface InputStream {
  pipe(destination: never): unknown;
  unpipe(destination: never): unknown;
}

/**
 * The options of `fromWorker`.
 *
 * @example
 * fromWorker('./double.js', { input: of(1, 2), timeout: 5000 });
 */
export interface ScriptOptions extends NodeWorkerOptions {
  /** The label in errors and debuggers. Default: the file's name. */
  name?: string | undefined;
  /** Most milliseconds of run time, from when the thread has started. */
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Its values are posted to the script. Its error fails the stream. */
  input?: Observable<unknown> | undefined;
  /** What to move with `workerData`. */
  transferList?: readonly object[] | undefined;
  /** The source is the script's code. */
  eval?: boolean | undefined;
  stdin?: InputStream | undefined;
  /** Lets the process exit while the script runs. */
  unref?: boolean | undefined;
}

export interface FromWorker {
  /**
   * A cold Observable of what a plain worker script posts. Each subscription gets a thread of its own, and
   * unsubscribing terminates it. It completes when the script exits with 0.
   *
   * @example
   * fromWorker<number>('./count.js', { workerData: 10, timeout: 5000 }).subscribe(console.log);
   */
  <Message = unknown>(
    source: ModuleLocation | WorkerFactory,
    options?: ScriptOptions,
  ): IterableObservable<Message>;
}
