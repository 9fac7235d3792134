import type { SetupOptions } from '../lifecycle/options.js';
import { packHook } from '../lifecycle/targets.js';
import type { Hook } from '../transport/protocol/commands.js';
import type { Registry } from './registry.js';

/**
 * A pool's `setup` or `teardown` as it is sent. Its arguments are read when this is made. They may be large, so one
 * copy serves all threads.
 */
export class PoolHook {
  #hook: Hook | undefined;
  #refusal: unknown;

  constructor(
    private readonly options: SetupOptions,
    private readonly registry: Registry,
  ) {
    try {
      this.#hook = { target: '', ...packHook(options) };
    } catch (error) {
      this.#refusal = error;
    }
  }

  /** Throws if its arguments can't be sent, which counts as a failure to load. */
  get(): Hook {
    if (!this.#hook) throw this.#refusal;
    // Only now, as it may name a task that was registered after it was given.
    this.#hook.target = this.registry.targetOf(this.options.task);
    return this.#hook;
  }
}
