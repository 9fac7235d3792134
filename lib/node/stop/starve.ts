import { builtIn } from '../common/built-in.js';
import { nap } from '../common/nap.js';

// Taken now, as a task may fake them.
const { setImmediate } = builtIn('timers');
const nextTick = process.nextTick.bind(process);
const nanoseconds = process.hrtime.bigint.bind(process.hrtime);

/** A long wait takes ever longer naps between the turns of the event loop. */
const NAP_SHARE = 1 / 500;
const MAX_NAP_MS = 20;

/**
 * Lets the event loop turn, so that work in flight can land, while no promise's continuation ever runs again.
 * Node runs those only once its queue of ticks is empty. Here a tick queues itself and throws, so it never is.
 *
 * @param onTurn called in each turn of the event loop, with the ms since this began. No addon's frames are beneath it.
 */
export function starve(onTurn: (elapsed: number) => void): void {
  process.removeAllListeners('uncaughtExceptionMonitor').removeAllListeners('uncaughtException');
  process.on('uncaughtException', () => {});
  try {
    // Only this outranks --abort-on-uncaught-exception, and a capture callback of the user's.
    process.setUncaughtExceptionCaptureCallback(null);
    process.setUncaughtExceptionCaptureCallback(() => {});
  } catch {
    // The `domain` module forbids it.
  }
  // Node adds an immediate for each exception, and each immediate brings more exceptions. They would multiply.
  Reflect.set(builtIn('timers'), 'setImmediate', () => {});

  const starved = new Error('This thread is being stopped.');
  const tick = (): void => {
    nextTick(tick);
    throw starved;
  };
  nextTick(tick);

  const start = nanoseconds();
  const turn = (): void => {
    setImmediate(turn);
    const elapsed = Number(nanoseconds() - start) / 1e6;
    onTurn(elapsed);
    nap(Math.min(elapsed * NAP_SHARE, MAX_NAP_MS));
  };
  setImmediate(turn);
}
