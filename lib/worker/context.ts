/** What `this` is inside a `function` task. */
export interface TaskContext<Progress = never, State = unknown> {
  /** Emits a value, waiting first if the subscriber is far behind. Ignored once the task has ended. */
  readonly progress: (value: Progress) => void;
  /** True from the moment of cancellation. It is cheap enough to read in a busy loop. */
  readonly cancelled: boolean;
  /** For `fetch`, timers and streams. It fires from the thread's event loop, so it needs `grace`. */
  readonly signal: AbortSignal;
  /** What this thread's `setup` returned. */
  readonly state: State;
}

/** @internal */
export interface Running {
  progress(value: unknown): void;
  isCancelled(): boolean;
  signal(): AbortSignal;
}

/**
 * A task's view of its run, which shows nothing else of it.
 * @internal
 */
export class Context implements TaskContext<unknown> {
  readonly #run: Running;
  #progress: ((value: unknown) => void) | undefined;

  constructor(
    run: Running,
    readonly state: unknown,
  ) {
    this.#run = run;
  }

  /** Bound, so that it can be passed as a callback. */
  get progress(): (value: unknown) => void {
    return (this.#progress ??= value => this.#run.progress(value));
  }

  get cancelled(): boolean {
    return this.#run.isCancelled();
  }

  get signal(): AbortSignal {
    return this.#run.signal();
  }
}
