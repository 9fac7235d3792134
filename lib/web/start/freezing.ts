// A browser may freeze a hidden page and its workers. The page keeps its Web Locks, and gets no `pagehide`.

const { document } = globalThis as { document?: EventTarget };

let frozen = false;
/** Kept here, so that `frozen` is set before any of them runs. */
const leavers = /* @__PURE__ */ new Set<() => void>();

function freeze(): void {
  frozen = true;
  const thaw = (): void => {
    frozen = false;
  };
  document!.addEventListener('resume', thaw, { once: true, capture: true });
  for (const leave of [...leavers]) if (leavers.delete(leave)) leave();
}

/** Call it well before the first subscription, which may come as the page is frozen. A repeat adds no second listener. */
export function watchFreezing(): void {
  document?.addEventListener('freeze', freeze);
}

export function whenFrozen(signal: AbortSignal, callback: () => void): void {
  if (signal.aborted) return;
  leavers.add(callback);
  signal.addEventListener('abort', () => leavers.delete(callback));
}

/** Calls back at once, unless the page is being frozen. */
export function whenAwake(callback: () => void, signal: AbortSignal): void {
  if (frozen) document!.addEventListener('resume', callback, { signal, once: true });
  else callback();
}
