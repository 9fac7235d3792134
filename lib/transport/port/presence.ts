// How one side of a session notices that the other has gone, where a port does not say: each holds a Web Lock.
import { randomBits } from '../../platform/random.js';

interface WebLocks {
  request(
    name: string,
    options: { signal?: AbortSignal; ifAvailable?: boolean },
    whileHeld: (lock: unknown) => unknown,
  ): Promise<unknown>;
}

export const webLocks = (): WebLocks | undefined =>
  (globalThis as { navigator?: { locks?: WebLocks } }).navigator?.locks;

export const uniqueName = (): string => [32, 32, 32].map(bits => randomBits(bits).toString(36)).join('');

/** Holds a lock from when it is granted until `signal` fires. @returns whether it was granted */
export const holdLock = (name: string, signal: AbortSignal): Promise<boolean> =>
  new Promise(resolve => {
    const hold = (): Promise<void> =>
      new Promise(release => {
        if (signal.aborted) return release();
        resolve(true);
        signal.addEventListener('abort', () => release());
      });
    const refused = (): void => resolve(false);
    (webLocks()?.request(name, { signal }, hold) ?? Promise.resolve()).then(refused, refused);
  });

/** Whether this origin's locks include that one, which they don't for a page of another. */
export function isHeld(name: unknown): Promise<boolean> {
  // A query would list every lock of the origin, for each session.
  const asking = typeof name === 'string' && webLocks()?.request(name, { ifAvailable: true }, lock => !lock);
  return Promise.resolve(asking).then(Boolean, () => false);
}

export function whenReleased(name: string, signal: AbortSignal, callback: () => void): void {
  webLocks()
    ?.request(name, { signal }, callback)
    .catch(() => {});
}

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
