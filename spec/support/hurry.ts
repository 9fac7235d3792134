import { join } from 'node:path';
import { WATCH_STEP_MS } from '../../lib/pool/threads/watch';
import { afterTest } from './cleanup';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- the copy that the built package uses
const { platform } = require(join(__dirname, '../../dist/node/shared/base.js'));

/** Until the test ends, shortens the steps by which this thread's pools count their long waits. */
export function hurry(factor: number) {
  const { timer } = platform;
  platform.timer = (callback: () => void, ms: number, weak: boolean) => timer(callback, ms / factor, weak);
  afterTest(() => (platform.timer = timer));
}

/** Until the test ends, calls back before each of the steps by which this thread's pools count their long waits. */
export function onWatchStep(listener: () => void) {
  const { timer } = platform;
  platform.timer = (callback: () => void, ms: number, weak: boolean) => {
    const step = () => {
      listener();
      callback();
    };
    return timer(ms === WATCH_STEP_MS ? step : callback, ms, weak);
  };
  afterTest(() => (platform.timer = timer));
}
