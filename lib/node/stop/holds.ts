import type { Lineage } from './inheritance.js';
import { Hold, type StopState } from './stop-state.js';

/**
 * What makes this thread unsafe to terminate. A thread dies with its parent, so its ancestors' states count the same.
 * They count a hold first and drop it last, so that they never have less of this thread's than its own state has.
 */
export class Holds {
  /** The ancestors' states, outermost first, and then its own. */
  readonly states: StopState[];
  readonly #innermostFirst: StopState[];
  #work = 0;
  /** Only the outermost call is counted in the states, which have no room for a deep recursion. */
  #callDepth = 0;

  constructor({ own, ancestors }: Lineage) {
    this.states = [...ancestors, own];
    this.#innermostFirst = [...this.states].reverse();
  }

  /** Whether this very thread has any. */
  get any(): boolean {
    return this.#work > 0 || this.#callDepth > 0;
  }

  /** Whoever asks an ancestor to stop, stops this thread too. */
  get asked(): boolean {
    return this.states.some(state => state.asked);
  }

  get terminating(): boolean {
    return this.states.some(state => state.terminating);
  }

  /** @returns whether the thread had been asked to stop */
  add(reason: Hold): boolean {
    if (reason === Hold.Work) this.#work++;
    else this.#callDepth++;
    if (reason === Hold.Call && this.#callDepth > 1) return this.asked;
    let asked = false;
    for (const state of this.states) if (state.hold(reason)) asked = true;
    return asked;
  }

  /** @returns whether the thread has been asked to stop */
  remove(reason: Hold): boolean {
    if (reason === Hold.Work) this.#work--;
    else this.#callDepth--;
    if (reason === Hold.Call && this.#callDepth > 0) return this.asked;
    let asked = false;
    for (const state of this.#innermostFirst) if (state.release(reason)) asked = true;
    return asked;
  }

  /** Drops what an inner thread still held when it exited, such as a listener that never called back. */
  dropThoseOf(exited: StopState): void {
    for (const state of this.#innermostFirst) state.dropHoldsOf(exited);
  }
}
