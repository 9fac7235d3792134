// Tasks on the calling thread are for tests, so they follow a test's fake clock as well as the real one.
import { platform } from '../platform.js';
import { inFakeAsync } from '../zone.js';

const isFaked = (): boolean => 'clock' in setTimeout || '_isMockFunction' in setTimeout || inFakeAsync();

/** Starts a timer on the fake clock, if there is one. @returns a way to prevent the call */
export function testTimer(callback: () => void, ms: number): (() => void) | undefined {
  if (!isFaked()) return undefined;
  const [timer, clear] = [setTimeout(callback, ms), clearTimeout];
  return () => clear(timer);
}

let following = false;

/** From now on, whatever is put off for a turn runs at the next real turn or the next fake one, whichever is first. */
export function followTestClock(): void {
  if (following) return;
  following = true;
  const { defer } = platform;
  platform.defer = callback => {
    let called = false;
    const once = (): void => {
      if (called) return;
      called = true;
      clear?.();
      callback();
    };
    const clear = testTimer(once, 0);
    defer(once);
  };
}
