import { receiveMessageOnPort, type MessagePort, type Transferable } from 'node:worker_threads';
import type { Link } from '../../transport/protocol/link.js';
import { Unreadable } from '../../values/parcel.js';
import { pollUntil } from './nap.js';

export function portLink(port: MessagePort): Link {
  let listener: (message: unknown) => void;
  if (typeof port.on === 'function') {
    port.on('message', message => listener(message));
    port.on('messageerror', error => listener(new Unreadable(error)));
  } else {
    // In Deno, a port that a worker has sent to its parent has only the web's methods.
    Object.assign(port, {
      onmessage: ({ data }: { data: unknown }) => listener(data),
      onmessageerror: ({ data }: { data: unknown }) => listener(new Unreadable(data)),
    });
  }
  const link: Link = {
    post: (message, transfer) => port.postMessage(message, transfer as Transferable[]),
    listen(next) {
      listener = next;
    },
    pull() {
      let received;
      try {
        received = receiveMessageOnPort(port);
      } catch (error) {
        received = { message: new Unreadable(error) };
      }
      if (received) listener(received.message);
      return received !== undefined;
    },
    wait: () => pollUntil(() => link.pull()),
  };
  return link;
}
