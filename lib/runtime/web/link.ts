import type { Link } from '../../channel/protocol.js';
import { Unreadable } from '../../channel/values/parcel.js';
import type { Report } from '../../sync/recovery.js';
import type { WebPort, WebTarget } from './globals.js';

/** What a Web Worker tells its runtime, as a browser doesn't. A `crash` is a `Thrown`. */
export interface Aside {
  aside: { lock: Report } | { crash: unknown } | { closed: true };
}

export function listenTo(target: WebTarget, listener: (message: unknown) => void): void {
  target.addEventListener('message', event => listener(event.data));
  target.addEventListener('messageerror', () => listener(new Unreadable('it could not be deserialized')));
}

export function webLink(port: WebPort, onAside?: (aside: Aside['aside']) => void): Link {
  let listener: (message: unknown) => void;
  listenTo(port, message => {
    const aside = (message as Aside | null)?.aside;
    if (aside) onAside!(aside);
    else listener(message);
  });
  port.start();
  return {
    post: (message, transfer) => port.postMessage(message, transfer),
    listen: next => void (listener = next),
    pull: () => false,
  };
}
