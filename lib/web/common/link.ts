import { undeserialized } from '../../transport/port/labels.js';
import { catchUpBy } from '../../transport/protocol/catch-up.js';
import type { Link } from '../../transport/protocol/link.js';
import type { Report } from '../../sync/recovery.js';
import type { WebPort, WebTarget } from './globals.js';

/** What a Web Worker tells its host, as a browser doesn't. A `crash` is a `Thrown`. */
export type WorkerAside = { lock: Report } | { crash: unknown } | { closed: true };

/** The page's answer to a greeting. */
export interface Welcome {
  /** The time on the page's clock. */
  now: number;
  /** The greeter's `nesting.depth`. */
  depth: number;
}

/** How many workers deep this code runs. A worker learns that from its welcome. */
export const nesting = { depth: 0 };

export function listenTo(target: WebTarget, listener: (message: unknown) => void): void {
  target.addEventListener('message', event => listener(event.data));
  target.addEventListener('messageerror', () => listener(undeserialized()));
}

/** A link whose `{ aside }` messages go to `onAside`. */
export function webLink<Aside>(port: WebPort, onAside: (aside: Aside) => void): Link {
  let listener: (message: unknown) => void;
  let heard = 0;
  listenTo(port, message => {
    heard++;
    const aside = (message as { aside?: Aside } | null)?.aside;
    if (aside) onAside(aside);
    else listener(message);
  });
  port.start();
  return {
    post: (message, transfer) => port.postMessage(message, transfer),
    listen(next) {
      listener = next;
    },
    pull: () => false,
    catchUp: catchUpBy(() => heard),
  };
}
