import { currentZone, outsideZone } from './zone.js';

/** Calls back in the asynchronous context in which it was captured. */
export interface Context {
  runInAsyncScope<This, Arg>(callback: (this: This, arg: Arg) => void, self: This, arg: Arg): void;
}

export function within(context: Context | undefined, callback: () => void): void {
  if (context) context.runInAsyncScope(callback, undefined, undefined);
  else callback();
}

/** A live worker, which is to be stopped in order when the program ends. */
export interface Resident {
  readonly owner: 'pool' | 'actor';
  endWithProgram(): void;
}

/** What the portable code needs from its host. */
export interface Platform {
  /** Milliseconds on a monotonic clock that a pool and its threads share. */
  now: () => number;
  /** Calls back after a turn of the event loop, with no minimum delay. */
  defer: (callback: () => void) => void;
  /** Calls back after `ms`, and returns a way to prevent that. A weak timer lets the process exit. */
  timer: (callback: () => void, ms: number, weak?: boolean) => () => void;
  clone: (value: unknown, transfer?: object[]) => unknown;
  isProxy: (value: object) => boolean;
  /** True if a long array is known to have no named fields, where that can be told without listing its items. */
  hasOnlyItems: (array: unknown[]) => boolean;
  /** Empties buffers and frees their memory, as far as they allow. */
  detach: (buffers: ArrayBuffer[]) => void;
  captureContext: () => Context | undefined;
  /** Makes a switch that keeps the process alive while it is on. */
  keepAlive: () => (on: boolean) => void;
  /** Has a worker stopped when the program ends, where a program can. @returns what to call once the worker has gone */
  stopAtEnd: (resident: Resident) => () => void;
  /** Prints an error that no subscriber will hear. */
  printUnheard: (heading: string, error: unknown) => void;
  /** Lets promises that are now being rejected for this reason go unhandled. */
  ignoreRejections: (reason: object) => void;
  /** Takes this package's frames out of a stack, where they can be told from the user's. */
  trimStack: (stack: string) => string;
  cpus: () => number;
  /** Loads `rxthreads/sync` or `rxthreads/actors`, where code can be loaded on demand. */
  load: (entry: 'sync' | 'actors') => void;
}

/** The longest delay that `setTimeout` takes. Whoever may need more checks the clock and waits again. */
export const MAX_DELAY = 2 ** 31 - 1;

/** The reasons that were given to `platform.ignoreRejections`. */
export const ignoredRejections = /* @__PURE__ */ new WeakSet<object>();

/**
 * The real one of a timer's functions or a clock, even if a test has faked it already. Sinon, Jest and Vitest keep it on
 * their clock. Taken at import, it keeps fake timers from freezing a pool or hurrying its limits.
 */
export const unfaked = <T>(name: string, given: T): T =>
  (globalThis.setTimeout as { clock?: Record<string, T> }).clock?.[`_${name}`] ?? given;

const startTimer = /* @__PURE__ */ unfaked('setTimeout', setTimeout);
const stopTimer = /* @__PURE__ */ unfaked('clearTimeout', clearTimeout);

let clock: typeof performance | undefined;

function now(): number {
  // Taken late, as Node has a clock of its own, and would load `perf_hooks` for this one.
  clock ??= unfaked('performance', globalThis.performance);
  return clock.timeOrigin + clock.now();
}

/** Adds the current zone, if there are zones, to a context. */
export function withZone(context?: Context): Context | undefined {
  const zone = currentZone();
  if (!zone) return context;
  return {
    runInAsyncScope: (callback, self, arg) =>
      zone.run(() => (context ? context.runInAsyncScope(callback, self, arg) : callback.call(self, arg))),
  };
}

const deferred: (() => void)[] = [];
let ticker: InstanceType<typeof MessageChannel> | undefined;

/** The defaults suit a browser. Node's entry points replace them: see `node/common/platform.ts`. */
export const platform: Platform = {
  now,
  defer(callback) {
    if (!ticker) {
      ticker = new MessageChannel();
      const port = ticker.port1 as unknown as { onmessage: () => void };
      outsideZone(() => {
        port.onmessage = () => deferred.shift()?.();
      });
    }
    deferred.push(callback);
    ticker.port2.postMessage(0);
  },
  timer(callback, ms) {
    const timer = outsideZone(() => startTimer(callback, Math.min(ms, MAX_DELAY)));
    return () => stopTimer(timer);
  },
  clone: (value, transfer) => structuredClone(value, { transfer: transfer as never }),
  isProxy: () => false,
  hasOnlyItems: () => false,
  detach(buffers) {
    for (const buffer of buffers as (ArrayBuffer & { transfer?(length: number): unknown })[]) {
      try {
        if (!buffer.transfer?.(0)) platform.clone(undefined, [buffer]);
      } catch {
        // WebAssembly's memory stays.
      }
    }
  },
  captureContext: () => withZone(),
  keepAlive: () => () => {},
  stopAtEnd: () => () => {},
  printUnheard() {},
  ignoreRejections(reason) {
    ignoredRejections.add(reason);
  },
  trimStack: stack => stack,
  load() {},
  cpus: () =>
    (globalThis as { navigator?: { hardwareConcurrency?: number } }).navigator?.hardwareConcurrency ?? 1,
};
