import type { TaskContext } from '../task/context.js';
import { state } from '../values/marks.js';

/** @internal */
export interface Running {
  progress(value: unknown): void;
  isCancelled(): boolean;
  signal(): AbortSignal;
}

/**
 * A task's view of its job, which hides the rest of the job.
 * @internal
 */
export class Context implements TaskContext<unknown> {
  readonly #job: Running;
  #progress: ((value: unknown) => void) | undefined;

  constructor(
    job: Running,
    readonly state: unknown,
    readonly threadIndex: number,
  ) {
    this.#job = job;
  }

  /** Bound, so that it can be passed as a callback. */
  get progress(): (value: unknown) => void {
    this.#progress ??= value => this.#job.progress(value);
    return this.#progress;
  }

  get cancelled(): boolean {
    return this.#job.isCancelled();
  }

  get signal(): AbortSignal {
    return this.#job.signal();
  }
}

/**
 * Calls the user's code, in which `taskContext()` then gives `context`.
 * @internal
 */
export function callIn<This>(
  context: Context,
  code: (this: This, ...args: never[]) => unknown,
  self: This,
  args: unknown[],
): unknown {
  const outer = state.context;
  state.context = context;
  try {
    return code.apply(self, args as never[]);
  } finally {
    state.context = outer;
  }
}
