// These checks avoid `instanceof` where they can, as test runners such as Jest run code in another realm.

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export const isPrimitive = (value: unknown): boolean =>
  value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');

export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export const isError = (value: unknown): value is Error =>
  value instanceof Error || tagOf(value) === 'Error' || tagOf(value) === 'DOMException';

/** Node's `Buffer`, looked up so that bundlers see no use of it and add no shim. */
export const NodeBuffer = (globalThis as Record<string, unknown>)['Buffer'] as BufferConstructor | undefined;

/**
 * Node cuts a small `Buffer` from its slab, so it is never moved. Bun has no slab, and a program would there lose
 * a `Buffer` that it keeps on Node. So one that is shorter than this is treated as if it came from a slab.
 */
export const AS_IF_POOLED: number = /* @__PURE__ */ (() =>
  NodeBuffer?.allocUnsafe(1).buffer.byteLength === 1 ? NodeBuffer.poolSize >>> 1 : 0)();

export interface Subscribable {
  subscribe(observer: object): { unsubscribe(): void } | undefined;
}

export function isRxJs(value: object): boolean {
  const { subscribe, lift } = value as Record<string, unknown>;
  return typeof subscribe === 'function' && typeof lift === 'function';
}

type Observer = Record<'next' | 'error' | 'complete', (value?: unknown) => void> & {
  add?(teardown: object): void;
};

/** The web platform's own Observable, which is unsubscribed by a signal. */
const fromPlatform = (source: { subscribe(observer: Observer, options: object): void }): Subscribable => ({
  subscribe(observer: Observer) {
    const controller = new AbortController();
    // First, as it may emit for ever inside `subscribe`.
    observer.add?.(() => controller.abort());
    source.subscribe(
      {
        next: value => observer.next(value),
        error: error => observer.error(error),
        complete: () => observer.complete(),
      },
      { signal: controller.signal },
    );
    return undefined;
  },
});

/** The Observable that `value` is, by RxJS's own shape, the platform's or the interop convention. */
export function asObservable(value: object): Subscribable | undefined {
  const methods = value as Record<string | symbol, unknown>;
  if (isRxJs(value)) return value as Subscribable;
  if (methods.subscribe && tagOf(value) === 'Observable' && 'inspect' in value)
    return fromPlatform(value as never);
  const interop =
    methods[(Symbol as { observable?: symbol }).observable ?? '@@observable'] ?? methods['@@observable'];
  return typeof interop === 'function' ? (interop.call(value) as Subscribable) : undefined;
}
