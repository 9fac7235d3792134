import { requireFrom } from '../common/locate.js';
import { AddonGates } from './addon-gates.js';
import { AddonWork } from './addon-work.js';
import { Hold } from './stop-state.js';

export interface AddonListener {
  loaded(): void;
  /** Throws to refuse the call. */
  enterCall(): void;
  hold(reason: Hold): void;
  release(reason: Hold): void;
}

/** Tells the listener whenever a native addon has something under way. A thread that loads none pays nothing. */
export class Addons {
  #watchers: { work: AddonWork; gates: AddonGates } | undefined;

  /** @param late whether the user's code has run already, and may have loaded some */
  constructor(
    private readonly listener: AddonListener,
    late: boolean,
  ) {
    const dlopen = process.dlopen.bind(process);
    process.dlopen = (module, ...rest) => {
      this.#load(() => dlopen(module, ...rest));
      this.#guard(module as NodeJS.Module);
    };
    if (!late) return;
    for (const [path, module] of Object.entries(requireFrom(process.execPath).cache))
      if (module && path.endsWith('.node')) this.#guard(module);
  }

  /** Call when no task is open. See `AddonWork.idle`. */
  idle(ms?: number): void {
    this.#watchers?.work.idle(ms);
  }

  /** See `AddonWork.endSettled`. */
  endSettled(): void {
    this.#watchers?.work.endSettled();
  }

  #watch(): { work: AddonWork; gates: AddonGates } {
    const { listener } = this;
    this.#watchers ??= {
      work: new AddonWork({
        began: () => listener.hold(Hold.Work),
        ended: () => listener.release(Hold.Work),
      }),
      gates: new AddonGates(call => this.#call(call)),
    };
    return this.#watchers;
  }

  #guard(module: NodeJS.Module): void {
    this.listener.loaded();
    module.exports = this.#watch().gates.guard(module.exports);
  }

  #load(dlopen: () => void): void {
    const { work } = this.#watch();
    work.loading = true;
    try {
      this.#call(dlopen);
    } finally {
      work.loading = false;
    }
  }

  #call(call: () => unknown): unknown {
    const { work } = this.#watchers!;
    this.listener.enterCall();
    const outer = work.beginCall();
    let result: unknown;
    try {
      result = call();
    } finally {
      result = work.endCall(outer, result);
      this.listener.release(Hold.Call);
    }
    return result;
  }
}
