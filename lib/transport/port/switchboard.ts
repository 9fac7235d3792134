import { Unreadable } from '../../values/parcel.js';
import { isReplyLabel } from './labels.js';
import { listenToPort, type PortLike } from './session.js';

/** The caller's end of one session. */
export interface Line {
  /** Gets `undefined` for a message on the port that belongs to no session. */
  hear(message: unknown): void;
  closed(): void;
}

const switchboards = /* @__PURE__ */ new WeakMap<PortLike, Switchboard>();

/** The one listener of a port on the callers' side, so that a message costs the same however many sessions there are. */
class Switchboard {
  readonly lines = new Map<unknown, Line>();
  readonly #stopListening: () => void;
  /** The session whose label was the last message. */
  #labelled: unknown;

  constructor(private readonly port: PortLike) {
    const closed = (): void => {
      this.stop();
      for (const line of [...this.lines.values()]) line.closed();
    };
    this.#stopListening = listenToPort(port, envelope => this.#hear(envelope), closed, true);
  }

  #hear(envelope: unknown): void {
    const labelled = this.#labelled;
    this.#labelled = undefined;
    if (Array.isArray(envelope)) {
      const [session, message] = envelope as unknown[];
      if (isReplyLabel(message)) this.#labelled = session;
      return this.lines.get(session)?.hear(message);
    }
    const unreadable = envelope instanceof Unreadable ? envelope : undefined;
    if (unreadable && labelled !== undefined) return this.lines.get(labelled)?.hear(unreadable);
    for (const line of [...this.lines.values()]) line.hear(unreadable);
  }

  stop(): void {
    this.#stopListening();
    if (switchboards.get(this.port) === this) switchboards.delete(this.port);
  }
}

/** Hands `line` the messages of one session. @returns a way to stop */
export function listenToSession(port: PortLike, session: string, line: Line): () => void {
  const switchboard = switchboards.get(port) ?? new Switchboard(port);
  switchboards.set(port, switchboard);
  switchboard.lines.set(session, line);
  return () => {
    switchboard.lines.delete(session);
    if (switchboard.lines.size === 0) switchboard.stop();
  };
}
