const listeners = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function onAbort(this: AbortSignal): void {
  for (const callback of listeners.get(this)!) callback();
}

/**
 * Calls back when `signal` fires. However many callers share a signal, it has one listener, and none once
 * they have all left, so Node has nothing to warn about.
 * @returns a way to leave
 */
export function whenAborted(signal: AbortSignal, callback: () => void): () => void {
  const callbacks = listeners.get(signal) ?? new Set();
  listeners.set(signal, callbacks.add(callback));
  if (callbacks.size === 1) signal.addEventListener('abort', onAbort);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener('abort', onAbort);
  };
}
