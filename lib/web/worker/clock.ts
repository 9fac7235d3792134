import { platform } from '../../platform/platform.js';

/** Clocks that agree may still read this far apart. */
const TOLERANCE_MS = 5;

/**
 * Sets a worker's clock by the page's, if they disagree. A browser fixes each `timeOrigin` by the wall clock when
 * that worker starts, so one that starts after the computer has slept is ahead of its page by the whole sleep.
 * The new clock errs by being ahead, so a timeout is never early.
 * @param askedAt when the worker asked, by its own clock
 * @param answer the time that the page gave
 */
export function adoptClock(askedAt: number, answer: number): void {
  const { now } = platform;
  if (answer < askedAt - TOLERANCE_MS || answer > now() + TOLERANCE_MS)
    platform.now = () => now() + (answer - askedAt);
}
