// Tasks on the calling thread are for tests, so they follow a test's fake clock as well as the real one.
import { platform } from '../platform/platform.js';
import { inFakeAsync } from '../platform/zone.js';
import { soon } from '../platform/timers.js';

/** By Sinon or Vitest, by Jest, by Node, or by Zone.js. */
const isFaked = (): boolean =>
  'clock' in setTimeout ||
  '_isMockFunction' in setTimeout ||
  setTimeout.name.startsWith('bound #') ||
  inFakeAsync();

/** Starts a timer on the fake clock, if there is one. @returns a way to prevent the call */
export function testTimer(callback: () => void, ms: number): (() => void) | undefined {
  if (!isFaked()) return undefined;
  const [timer, clear] = [setTimeout(callback, ms), clearTimeout];
  return () => clear(timer);
}

/** Enough to start a task or deliver its result, and few enough that an endless one lets timers run. */
const FREE_TURNS = 64;

let following = false;

/**
 * From now on, whatever is put off for a turn under a fake clock runs at the next real turn or the next fake one. The
 * first few run as microtasks, so that starting a task takes no fake time.
 */
export function followTestClock(): void {
  if (following) return;
  following = true;
  const { defer } = platform;
  let free = FREE_TURNS;
  platform.defer = callback => {
    if (!isFaked()) return defer(callback);
    let called = false;
    let clear: (() => void) | undefined;
    const run = (): void => {
      if (called) return;
      called = true;
      clear?.();
      callback();
    };
    const runInTurn = (): void => {
      free = FREE_TURNS;
      run();
    };
    const hasFreeTurn = free > 0;
    free--;
    if (hasFreeTurn) soon(run);
    else clear = testTimer(runInTurn, 0);
    defer(runInTurn);
  };
}
