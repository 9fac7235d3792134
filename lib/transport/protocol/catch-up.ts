import { platform } from '../../platform/platform.js';
import type { Link } from './link.js';

const MAX_MS = 1000;
/** In Chromium a port gives its first waiting message at once, and the rest only a turn or two later. */
const QUIET_TURNS = 3;

/**
 * Makes a link's `catchUp`. One turn of the event loop may bring only one of the messages that are waiting, so it takes
 * turns until a few in a row bring none. A flood could keep that up, so it takes no longer than the thread was away.
 * @param heard gives how many messages the link has had
 */
export function catchUpBy(heard: () => number): NonNullable<Link['catchUp']> {
  let caughtUpAt = platform.now();
  return (callback, away = platform.now() - caughtUpAt) => {
    const limit = platform.now() + Math.min(away, MAX_MS);
    let lastCount = heard();
    let quietTurns = 0;
    const look = (): void => {
      const now = platform.now();
      quietTurns = heard() === lastCount ? quietTurns + 1 : 0;
      lastCount = heard();
      if (quietTurns < QUIET_TURNS && now < limit) return platform.defer(look);
      caughtUpAt = now;
      callback();
    };
    platform.defer(look);
  };
}
