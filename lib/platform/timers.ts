import { platform } from './platform.js';

/** Calls back once the current stack has unwound. Built on a promise, which fake timers leave alone. */
export function soon(callback: () => void): void {
  void Promise.resolve().then(callback);
}

/** Calls back at a time on the shared clock, however far off, and never before it. */
export function at(time: number, callback: () => void, weak?: boolean): () => void {
  const wait = (): (() => void) =>
    platform.timer(
      () => {
        if (platform.now() < time) clear = wait();
        else callback();
      },
      Math.max(0, Math.ceil(time - platform.now())),
      weak,
    );
  let clear = wait();
  return () => clear();
}

/**
 * Like `at`, for giving up on a worker. If this thread was busy, timers run before messages that came in
 * time, so it lets those be heard first.
 */
export function deadline(time: number, callback: () => void, weak?: boolean): () => void {
  let cleared = false;
  const clear = at(time, () => platform.defer(() => cleared || callback()), weak);
  return () => {
    cleared = true;
    clear();
  };
}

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
