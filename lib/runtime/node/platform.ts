import { createRequire } from 'node:module';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { types } from 'node:util';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { MAX_DELAY, platform } from '../../platform.js';
import { builtPath } from './locate.js';

// Taken now, so that fake timers which a test installs later don't freeze its pools.
const [hrtime, immediate, startTimer, stopTimer] = [process.hrtime, setImmediate, setTimeout, clearTimeout];

/** Fits the portable code to Node, on any thread. */
export function useNode(): void {
  platform.now = () => {
    const time = hrtime();
    return time[0] * 1e3 + time[1] / 1e6;
  };
  platform.defer = callback => void immediate(callback);
  platform.timer = (callback, ms, weak) => {
    const timer = startTimer(callback, Math.min(ms, MAX_DELAY));
    if (weak) timer.unref();
    return () => stopTimer(timer);
  };
  platform.keepAlive = () => {
    let clear: (() => void) | undefined;
    const hold = (): void => void (clear = platform.timer(hold, MAX_DELAY));
    return on => {
      clear?.();
      if (on) hold();
    };
  };
  platform.loadSync = () => {
    const path = builtPath('sync/index');
    createRequire(path)(path);
  };
  // Test environments that imitate a browser leave this global out.
  if (typeof structuredClone !== 'function') {
    platform.clone = (value, transfer) => {
      const { port1, port2 } = new MessageChannel();
      port1.postMessage(value, transfer as never);
      const clone: unknown = receiveMessageOnPort(port2)!.message;
      port1.close();
      return clone;
    };
  }
  platform.isProxy = types.isProxy;
}
