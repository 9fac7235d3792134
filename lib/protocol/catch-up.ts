import { platform } from '../platform/platform.js';
import type { Link } from './link.js';

const MAX_MS = 1000;

/**
 * Makes a link's `catchUp`. One turn of the event loop may bring only one of the messages that are waiting, so it takes
 * turns until one brings none. A flood could keep that up, so it takes no longer than the thread was away.
 * @param heard gives how many messages the link has had
 */
export function catchUpBy(heard: () => number): NonNullable<Link['catchUp']> {
  let caughtUpAt = platform.now();
  return (callback, away = platform.now() - caughtUpAt) => {
    const limit = platform.now() + Math.min(away, MAX_MS);
    const look = (before: number): void => {
      const now = platform.now();
      const count = heard();
      if (count !== before && now < limit) return platform.defer(() => look(count));
      caughtUpAt = now;
      callback();
    };
    const count = heard();
    platform.defer(() => look(count));
  };
}
