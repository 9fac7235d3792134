// How a new thread gets its `StopState`. Environment data reaches any worker, even one that the user's own function starts.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { StopState } from './stop-state.js';

const KEY = 'rxthreads.stop';

/** A thread dies with its parent, so the owners of its ancestors must know what it holds too. */
export interface Lineage {
  own: StopState;
  /** Whether `own` came from the thread's owner. */
  handed: boolean;
  ancestors: StopState[];
}

interface Inherited {
  own?: SharedArrayBuffer;
  ancestors: SharedArrayBuffer[];
}

const inherited = (): Inherited => (getEnvironmentData(KEY) as Inherited | undefined) ?? { ancestors: [] };

/** Gives `state` to the worker that `start` makes before it returns. */
export function handDown<T>(state: StopState, start: () => T): T {
  const before = inherited();
  setEnvironmentData(KEY, { own: state.memory, ancestors: before.ancestors } satisfies Inherited);
  try {
    return start();
  } finally {
    setEnvironmentData(KEY, before);
  }
}

/** Call it once in a thread. One that an async function started was handed no state, and makes its own. */
export function inherit(): Lineage {
  const { own: memory, ancestors } = inherited();
  const own = new StopState(memory);
  setEnvironmentData(KEY, { ancestors: [...ancestors, own.memory] } satisfies Inherited);
  return { own, handed: memory !== undefined, ancestors: ancestors.map(shared => new StopState(shared)) };
}
