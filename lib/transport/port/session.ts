// Connections on a port that neither side owns. Any number may share one, so each message is `[session, message]`.
import { outsideZone } from '../../platform/zone.js';
import { catchUpBy } from '../protocol/catch-up.js';
import type { Link } from '../protocol/link.js';
import { soon } from '../../platform/timers.js';
import { tagOf } from '../../values/kinds.js';
import { orUnreadable, undeserialized } from './labels.js';

/** A `MessagePort` of Node's or a browser's, or a `BroadcastChannel`. */
export interface PortLike {
  postMessage(message: never): void;
  close(): void;
}

type Listener = (event: never) => void;
type Events = Record<'addEventListener' | 'removeEventListener', (type: string, listener: Listener) => void> &
  Partial<
    Record<'on' | 'off', (type: string, listener: Listener) => void> &
      Record<'start' | 'ref' | 'unref', () => void> & { hasRef(): boolean }
  >;

/** The first message of a session. `life` names the Web Lock that the caller holds until it is over. */
export interface Attach {
  type: 'attach';
  version: number;
  life?: string;
  /** See `CANCEL_FLAGS`. */
  cancels?: SharedArrayBuffer;
}

/** A port of Node's says when its other end has gone, and is always within one process. */
export const isNodePort = (port: PortLike): boolean => 'unref' in port;

/** Such a port has events of another shape, moves no buffer, and leads to a page that can't decode what Node sends. */
export function refuseEmitter(port: object): void {
  if ('on' in port && !('addEventListener' in port))
    throw new TypeError(
      "A port without addEventListener, such as Electron's MessagePortMain, is not supported. Use a MessagePort of node:worker_threads or of a page.",
    );
}

/** What a link between tabs is like. Whether those objects would arrive depends on which process a browser gave each tab. */
export const BETWEEN_TABS = {
  copies: true,
  refuses: /^(SharedArrayBuffer|WebAssembly\.\w+|VideoFrame|AudioData|Encoded\w+Chunk)$/,
} satisfies Partial<Link>;

/**
 * @param weak whether the process may exit meanwhile
 * @returns a way to stop
 */
export function listenToPort(
  port: PortLike,
  hear: (message: unknown) => void,
  onClose: () => void,
  weak: boolean,
): () => void {
  const events = port as unknown as Events;
  const listeners: Record<string, Listener> = {
    message: events.on ? hear : ({ data }: { data: unknown }) => hear(orUnreadable(data)),
    messageerror: () => hear(undeserialized()),
    close: onClose,
  };
  const each = (method: Events['addEventListener']): void =>
    Object.entries(listeners).forEach(entry => method.apply(port, entry));
  outsideZone(() => each(events.on ?? events.addEventListener));
  events.start?.();
  // A port of Node's that has closed already says no more, and can't keep the process alive.
  events.ref?.();
  if (events.hasRef?.() === false) soon(onClose);
  if (weak) events.unref?.();
  return () => each(events.off ?? events.removeEventListener);
}

/** One session's link. Whoever listens to the port hands it that session's messages. */
export class SessionLink implements Link {
  declare readonly copies?: boolean;
  readonly catchUp = catchUpBy(() => this.#heard);
  ended = false;
  #listener!: (message: unknown) => void;
  #heard = 0;

  constructor(
    private readonly port: PortLike,
    private readonly session: string,
  ) {
    if (tagOf(port) === 'BroadcastChannel') Object.assign(this, BETWEEN_TABS);
  }

  post(message: unknown, transfer?: object[]): void {
    if (!this.ended)
      (this.port.postMessage as (...args: unknown[]) => void)([this.session, message], transfer);
  }

  listen(listener: (message: unknown) => void): void {
    this.#listener = listener;
  }

  pull(): boolean {
    return false;
  }

  hear(message: unknown): void {
    this.#heard++;
    this.#listener(message);
  }
}
