import { packHookArguments } from '../lifecycle/hook-arguments.js';
import type { HookOptions } from '../lifecycle/options.js';
import type { Hook, HookArguments } from '../transport/protocol/commands.js';
import { toParcel } from '../values/parcel.js';
import type { Registry } from './registry.js';

/**
 * A pool's `setup` or `teardown` as it is sent. Its arguments are read when this is made. They may be large, so one
 * copy serves all threads.
 */
export class PoolHook {
  #hook: Hook | undefined;
  #refusal: unknown;

  constructor(
    private readonly options: HookOptions,
    private readonly registry: Registry,
  ) {
    try {
      const packed: HookArguments = packHookArguments(options.args ?? [], toParcel);
      this.#hook = { target: '', ...packed };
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
