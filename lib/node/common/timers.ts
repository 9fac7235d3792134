import { clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import { MessageChannel } from 'node:worker_threads';
import { MAX_DELAY, platform, unfaked } from '../../platform/platform.js';
import { outsideZone } from '../../platform/zone.js';

const hrtime = unfaked('hrtime', process.hrtime);
const immediate = unfaked('setImmediate', setImmediate);
const startTimer = unfaked('setTimeout', setTimeout);
const startInterval = unfaked('setInterval', setInterval);
const stopTimer = unfaked('clearTimeout', clearTimeout);

/** Node's own mock timers are bound functions, and give no way to the real ones. A port can't be faked. */
function usePorts(): void {
  platform.defer = callback => {
    const { port1, port2 } = new MessageChannel();
    port1.once('close', callback).ref();
    port2.close();
  };
  platform.keepAlive = () => {
    let channel: MessageChannel | undefined;
    return on => {
      if (on) {
        channel ??= new MessageChannel();
        channel.port1.ref();
      } else {
        channel?.port1.close();
        channel = undefined;
      }
    };
  };
}

export function useNodeTimers(): void {
  platform.now = () => {
    const time = hrtime();
    return time[0] * 1e3 + time[1] / 1e6;
  };
  platform.defer = callback => {
    outsideZone(() => immediate(callback));
  };
  platform.timer = (callback, ms, weak) => {
    const timer = outsideZone(() => startTimer(callback, Math.min(ms, MAX_DELAY)));
    if (weak) timer.unref();
    return () => stopTimer(timer);
  };
  platform.keepAlive = () => {
    let timer: NodeJS.Timeout | undefined;
    return on => {
      if (on) {
        timer ??= outsideZone(() => startInterval(() => {}, MAX_DELAY));
      } else {
        stopTimer(timer);
        timer = undefined;
      }
    };
  };
  if (immediate.name.startsWith('bound ')) usePorts();
}
