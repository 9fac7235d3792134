import type { TaskSet } from '../../worker/tasks.js';

export interface Exposed {
  tasks: TaskSet | Promise<TaskSet>;
  threadsJs?: string;
}

/** Where a worker that the pool started hears a call of `expose`. */
export interface Exposure {
  /** Set when the file has loaded a package whose `expose` it may yet call. */
  expected: boolean;
  /** The URL of the pool's module or of a registered file, while it loads. */
  loading?: string;
  /** The URLs of all such files that this worker has begun to load. */
  files?: Set<string>;
  expose(exposed: Exposed): void;
}

/** On `process`, so that any copy of this package finds it. It exists only inside a pool's worker. */
const KEY = Symbol.for('rxthreads.exposure');

export const currentExposure = (): Exposure | undefined => (process as { [KEY]?: Exposure })[KEY];

export function setExposure(value: Exposure): void {
  Object.defineProperty(process, KEY, { value });
}

/** Runs `load`, and notes that this worker takes tasks from `file`. */
export async function noteLoading<T>(file: string, load: () => Promise<T>): Promise<T> {
  const exposure = currentExposure();
  if (!exposure) return load();
  exposure.files ??= new Set();
  exposure.files.add(file);
  exposure.loading = file;
  try {
    return await load();
  } finally {
    if (exposure.loading === file) exposure.loading = undefined;
  }
}

/** Stands in for `expected` while a `--require` or `--import` script runs, before there is an exposure. */
const EARLY = Symbol.for('rxthreads.exposure.expected');

export function expectExposure(): void {
  const exposure = currentExposure();
  if (exposure) exposure.expected = true;
  else Object.defineProperty(process, EARLY, { value: true });
}

export const wasExpectedEarly = (): boolean => EARLY in process;
