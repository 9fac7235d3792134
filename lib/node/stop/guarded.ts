import type { Guard } from './guard.js';

/** What a thread that can be stopped safely keeps on `process`, where every copy of this package finds it. */
export interface Guarded {
  guard?: Guard;
  /** That of its `StopState`, if it was handed none, so that its owner has yet to learn of it. */
  ownMemory?: SharedArrayBuffer;
}

export const GUARD = Symbol.for('rxthreads.guard');

export const currentGuard = (): Guard | undefined => (process as { [GUARD]?: Guarded })[GUARD]?.guard;
