// Keeps a page's Web Locks out of the back/forward cache.
import { webLocks } from '../../platform/web-locks.js';

const page = globalThis as {
  document?: unknown;
  addEventListener?(type: string, listener: () => void, options: object): void;
};

let hidden = false;
/** Kept here, as the page would not call a listener that was added during its `pagehide`. */
const leavers = /* @__PURE__ */ new Set<() => void>();

function show(): void {
  hidden = false;
}

function hide(): void {
  hidden = true;
  page.addEventListener?.('pageshow', show, { once: true });
  for (const leave of [...leavers]) if (leavers.delete(leave)) leave();
}

/** Call it well before the first subscription, which may come as the page leaves. A repeat adds no second listener. */
export function watchPage(): void {
  if (page.document && webLocks()) page.addEventListener?.('pagehide', hide, {});
}

/** A page in the back/forward cache keeps its locks and answers nothing, so it must leave first. */
export function whenPageHidden(signal: AbortSignal, callback: () => void): void {
  if (signal.aborted) return;
  watchPage();
  leavers.add(callback);
  signal.addEventListener('abort', () => leavers.delete(callback));
}

/** Calls back at once, unless the page has just left as above: a lock that it took now would go into the cache with it. */
export function whenPageShown(callback: () => void, signal?: AbortSignal): void {
  if (hidden) page.addEventListener?.('pageshow', callback, { signal, once: true });
  else callback();
}
