import { join } from 'node:path';
import { afterTest } from './cleanup';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- the copy that the built package uses
const { platform } = require(join(__dirname, '../../dist/platform/platform.js'));

/** Until the test ends, shortens the steps by which this thread's pools count their long waits. */
export function hurry(factor: number) {
  const { timer } = platform;
  platform.timer = (callback: () => void, ms: number, weak: boolean) => timer(callback, ms / factor, weak);
  afterTest(() => (platform.timer = timer));
}
