// How one side of a session notices that the other has gone, where a port does not say: each holds a Web Lock.
import { randomBits } from '../../platform/random.js';
import { webLocks } from '../../platform/web-locks.js';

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
