import type { Worker } from 'node:worker_threads';
import { handDown } from './inheritance.js';
import { StopState } from './stop-state.js';
import { Stopper } from './stopper.js';

/** A thread, and the only way in which its owner may end it. */
export interface Stoppable {
  worker: Worker;
  stopper: Stopper;
}

/** Starts a thread that can be stopped safely. */
export function startStoppable(start: () => Worker): Stoppable;
export function startStoppable(start: () => Worker | Promise<Worker>): Stoppable | Promise<Stoppable>;
export function startStoppable(start: () => Worker | Promise<Worker>): Stoppable | Promise<Stoppable> {
  const state = new StopState();
  const made = handDown(state, start);
  const adopt = (worker: Worker): Stoppable => ({ worker, stopper: new Stopper(worker, state) });
  return made instanceof Promise ? made.then(adopt) : adopt(made);
}
