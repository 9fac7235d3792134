import { deadline, platform } from './platform.js';

const MAX_STEP_MS = 250;

/**
 * Calls back once this thread has been able to listen for `ms`. It counts steps instead of reading a clock, so a
 * dialog or a debugger that blocks the thread costs one step at most. It lets the process exit.
 *
 * @param ms `0` and `Infinity` mean never
 * @returns a way to prevent the call
 */
export function afterWaiting(ms: number, callback: () => void): () => void {
  if (ms === 0 || ms === Infinity) return () => {};
  const step = Math.min(ms / 8, MAX_STEP_MS);
  let left = ms;
  const wait = (): (() => void) =>
    left > 0 ? platform.timer(next, Math.ceil(Math.min(step, left)), true) : deadline(0, callback, true);
  const next = (): void => {
    left -= Math.ceil(step);
    clear = wait();
  };
  let clear = wait();
  return () => clear();
}
