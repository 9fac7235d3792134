import type { HookOptions } from '../host/options.js';
import type { Hook } from '../protocol/commands.js';
import { codec, toParcel } from '../values/parcel.js';
import type { Registry } from './registry.js';

/** A pool's `setup` and `teardown` as they are sent. Their arguments may be large, and so are packed once for all threads. */
export class Hooks {
  readonly #packed = new Map<HookOptions, Hook>();

  constructor(private readonly registry: Registry) {}

  get(options: HookOptions | undefined): Hook | undefined {
    if (!options) return undefined;
    const hook = this.#packed.get(options) ?? {
      target: '',
      args: toParcel(options.args ?? []),
      wantsBytes: !codec.pack,
    };
    this.#packed.set(options, hook);
    hook.target = this.registry.targetOf(options.task);
    return hook;
  }

  /** The arguments are read again for the next thread. */
  forget(): void {
    this.#packed.clear();
  }
}
