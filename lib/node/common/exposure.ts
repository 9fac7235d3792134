import type { TaskSet } from '../../worker/tasks.js';

export interface Exposed {
  tasks: TaskSet | Promise<TaskSet>;
  threadsJs?: string;
}

/** Where a worker that the pool started hears a call of `expose`. */
export interface Exposure {
  /** Set when the file has loaded a package whose `expose` it may yet call. */
  expected: boolean;
  /** The URL of the pool's module, while it loads. */
  loading?: string;
  expose(exposed: Exposed): void;
}

/** On `process`, so that any copy of this package finds it. It exists only inside a pool's worker. */
const KEY = Symbol.for('rxthreads.exposure');

export const currentExposure = (): Exposure | undefined => (process as { [KEY]?: Exposure })[KEY];

export const setExposure = (value: Exposure): void => void Object.defineProperty(process, KEY, { value });

/** Stands in for `expected` while a `--require` or `--import` script runs, before there is an exposure. */
const EARLY = Symbol.for('rxthreads.exposure.expected');

export function expectExposure(): void {
  const exposure = currentExposure();
  if (exposure) exposure.expected = true;
  else Object.defineProperty(process, EARLY, { value: true });
}

export const wasExpectedEarly = (): boolean => EARLY in process;
