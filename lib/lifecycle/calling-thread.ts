import { platform, type Platform } from '../platform/platform.js';
import type { JobCommand } from '../transport/protocol/commands.js';
import type { Link } from '../transport/protocol/link.js';
import { Fifo } from '../platform/fifo.js';
import { soon } from '../platform/timers.js';
import type { Exit } from '../task/failures.js';
import type { Host } from './host.js';
import { followTestClock, testTimer } from './test-clock.js';

let lastId = 0;

/**
 * Workers that are no threads at all: the usual code on both ends, and clones passed between them.
 * @param serve starts the worker's half, which a page loads only if it has a use for it
 * @param cloneMessage must do to a message what `postMessage` would
 */
export function callingThreadHost(
  serve: (link: Link) => Promise<void> | void,
  cloneMessage: Platform['clone'] = platform.clone,
): Host {
  followTestClock();
  return {
    shared: false,
    testTimer,
    start(onExit) {
      const listeners: ((message: unknown) => void)[] = [];
      // Two clocks may deliver them, so the order is kept here.
      const inboxes = [new Fifo<unknown>(), new Fifo<unknown>()];
      let alive = true;
      const whenServed = (callback: () => void): void => {
        void served.then(
          () => platform.defer(callback),
          () => {},
        );
      };
      const exit = (how: Exit): void => {
        if (alive) soon(() => platform.defer(() => onExit(how)));
        alive = false;
      };
      const end = (side: number): Link => ({
        post(message, transfer) {
          const clone = cloneMessage(message, transfer);
          if (!alive) return;
          inboxes[1 - side].push(clone);
          whenServed(() => listeners[1 - side](inboxes[1 - side].shift()));
        },
        listen(listener) {
          listeners[side] = listener;
        },
        pull: () => false,
      });
      const link = end(0);
      const served = Promise.resolve(serve(end(1)));
      served.catch((error: unknown) => exit({ kind: 'load-failed', code: 1, error }));
      lastId++;
      return {
        id: lastId,
        link,
        // A task can only be asked to stop. One that goes on is no longer heard.
        terminate() {
          link.post({ type: 'cancel' } satisfies JobCommand);
          exit({ kind: 'exited', code: 1 });
        },
      };
    },
  };
}
