// Each copy of RxJS knows a foreign Observable by `Symbol.observable` if that existed when the copy was loaded, and
// otherwise by '@@observable'. Where a polyfill came between two copies, the other one would take a task for an async
// iterable, and could not unsubscribe from it until its next value.

function itself(this: unknown): unknown {
  return this;
}

function offerUnder(key: string | symbol | undefined, prototype: object): void {
  if (key === undefined || key in prototype) return;
  Object.defineProperty(prototype, key, { value: itself, writable: true, configurable: true });
}

/** Call this for each new instance, as the polyfill may have been loaded since the last. */
export function offerToEveryRxJs(prototype: object): void {
  offerUnder('@@observable', prototype);
  offerUnder((Symbol as { observable?: symbol }).observable, prototype);
}
