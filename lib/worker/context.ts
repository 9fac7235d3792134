import type { TaskContext } from '../task/context.js';

/** @internal */
export interface Running {
  progress(value: unknown): void;
  isCancelled(): boolean;
  signal(): AbortSignal;
}

/**
 * A task's view of its job, which shows nothing else of it.
 * @internal
 */
export class Context implements TaskContext<unknown> {
  readonly #job: Running;
  #progress: ((value: unknown) => void) | undefined;

  constructor(
    job: Running,
    readonly state: unknown,
  ) {
    this.#job = job;
  }

  /** Bound, so that it can be passed as a callback. */
  get progress(): (value: unknown) => void {
    return (this.#progress ??= value => this.#job.progress(value));
  }

  get cancelled(): boolean {
    return this.#job.isCancelled();
  }

  get signal(): AbortSignal {
    return this.#job.signal();
  }
}
