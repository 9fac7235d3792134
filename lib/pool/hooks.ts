import { packHookArguments } from '../host/hook-arguments.js';
import type { HookOptions } from '../host/options.js';
import type { Hook } from '../protocol/commands.js';
import { codec, packForHost, type Parcel } from '../values/parcel.js';
import { Survey, type Route } from '../values/survey.js';
import type { Registry } from './registry.js';

const COPYING: Route = { copies: true };

/** Without the codec they are copied in JavaScript, as a clone of them would cost as much again as sending them. */
const packArguments = (args: readonly unknown[]): Parcel =>
  (codec.pack?.(args, COPYING, true) ?? packForHost(args, COPYING, new Survey(args, COPYING), true)).parcel;

/** A pool's `setup` and `teardown` as they are sent. Their arguments may be large, and so are packed once for all threads. */
export class Hooks {
  readonly #packed = new Map<HookOptions, Hook>();

  constructor(private readonly registry: Registry) {}

  get(options: HookOptions | undefined): Hook | undefined {
    if (!options) return undefined;
    const hook = this.#packed.get(options) ?? {
      target: '',
      ...packHookArguments(options.args ?? [], packArguments),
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
