import { Connection } from '../transport/port/connection.js';
import { isReplyLabel } from '../transport/port/labels.js';
import { CANCEL_FLAGS } from '../transport/port/messages.js';
import { whenPageHidden } from '../transport/port/page-cache.js';
import { holdLock, uniqueName, whenReleased } from '../transport/port/presence.js';
import { isNodePort, SessionLink, type Attach, type PortLike } from '../transport/port/session.js';
import { listenToSession } from '../transport/port/switchboard.js';
import type { Host } from '../lifecycle/host.js';
import { readLastReplies } from '../lifecycle/last-replies.js';
import type { JobOwner } from '../job/channel-job.js';
import { platform } from '../platform/platform.js';
import type { Receiver } from '../transport/protocol/channel.js';
import { PROTOCOL_VERSION } from '../transport/protocol/commands.js';
import { ReplyKind, type Reply } from '../transport/protocol/replies.js';
import { Poller } from '../platform/poller.js';
import { loadFailed } from '../task/failures.js';
import type { Actor } from '../task/types.js';
import type { state } from '../values/marks.js';
import { Unreadable } from '../values/parcel.js';
import { openError } from '../values/sealed-error.js';
import { actorOf } from './actor.js';
import type { Call } from './call.js';
import { actorLost, actorStopped, ofActor, type StopReason } from './failures.js';
import { ATTACH_DEFAULTS } from './options.js';
import { Root } from './root.js';

export type AttachSettings = JobOwner['settings'];

export interface AttachmentListener {
  ready?(): void;
  /** The attachment has ended other than by `close` or `leave`. */
  lost?(error: Error): void;
  closed?(): void;
}

/** A connection to an object that somebody else serves on a port. */
export class Attachment implements Receiver<Call> {
  readonly actor: Actor;
  readonly link: SessionLink;
  /** The names of the object's methods, once the other side has answered. */
  names: string[] | undefined;
  /** Fires when the attachment has ended, however that came about. */
  readonly #over = new AbortController();
  readonly #handle: Root;
  readonly #cancels: SharedArrayBuffer | undefined;

  /** @param shared whether the other end is known to share memory with this end */
  constructor(
    port: PortLike,
    settings: AttachSettings,
    private readonly listener: AttachmentListener,
    {
      session = uniqueName(),
      shared = isNodePort(port),
      trace,
    }: { session?: string; shared?: boolean; trace?: Host['trace'] } = {},
  ) {
    const link = new SessionLink(port, session);
    this.link = link;
    const poller = new Poller();
    const cancels = shared ? new SharedArrayBuffer(CANCEL_FLAGS) : undefined;
    this.#cancels = cancels;
    const connection = new Connection<Call>(link, this, poller, cancels && new Uint8Array(cancels));
    const remote = {
      connection,
      poller,
      settings,
      host: link,
      threadId: -1,
      copies: { used: 0 },
      translator: undefined,
      names: () => this.names ?? [],
      onGone: new Set<() => void>(),
    };
    const finish = (): void => {
      if (this.leave('closed')) listener.closed?.();
    };
    this.#handle = new Root(remote, { finish }, trace);
    const stopListening = listenToSession(port, session, {
      hear: message => (message instanceof Unreadable || isReply(message) ? link.hear(message) : this.lose()),
      closed: () => this.#loseAfterReplies(),
    });
    this.signal.addEventListener('abort', stopListening);
    this.actor = actorOf(this.#handle, trace);
  }

  get signal(): AbortSignal {
    return this.#over.signal;
  }

  /** The message that opens the session. @param life see `Attach` */
  greeting(life?: string): Attach {
    return { type: 'attach', version: PROTOCOL_VERSION, life, cancels: this.#cancels };
  }

  /**
   * Takes a Web Lock by which the other side can tell that this side has gone.
   * @returns the lock's name, if the host has Web Locks
   */
  showPresence(): Promise<string | undefined> {
    const life = `rxthreads:${uniqueName()}`;
    whenPageHidden(this.signal, () => this.lose());
    return holdLock(life, this.signal).then(held => (held ? life : undefined));
  }

  reply(call: Call, reply: Reply, weight: number): void {
    this.#loseIfThrows(() => call.hear(reply, weight));
  }

  end(call: Call, reply: Reply, startedAt: number, runTime: number): void {
    call.end(reply, { threadId: -1, startedAt, runTime });
  }

  notice({ kind, value }: Reply): void {
    if (kind !== ReplyKind.Notice) return this.lose();
    this.#loseIfThrows(() => {
      if (value.type === 'failed') return this.lose(ofActor(loadFailed('actor', openError(value.error, []))));
      if (value.type === 'released') return this.#handle.hearReleased(value);
      if (value.type !== 'ready') return this.lose();
      this.names = Object.values(value.names).map(String);
      if (value.life)
        whenReleased(value.life, this.signal, () => this.link.catchUp(() => this.#loseAfterReplies()));
      this.listener.ready?.();
    });
  }

  /** A reply that makes no sense ends the connection, and nothing else. */
  #loseIfThrows(read: () => void): void {
    try {
      read();
    } catch {
      this.lose();
    }
  }

  /** What the other side said before it went is heard first. */
  #loseAfterReplies(): void {
    readLastReplies(this.#handle.remote.connection, () => this.lose());
  }

  lose(error?: Error): void {
    if (this.leave('disconnected')) this.listener.lost?.(error ?? actorLost());
  }

  /** Disconnects, and fails the open calls. @returns false if the attachment had ended already */
  leave(reason: StopReason, cause?: unknown): boolean {
    if (this.signal.aborted) return false;
    this.link.post({ type: 'bye' });
    this.link.ended = true;
    const refusal = (name: string): Error => actorStopped(name, reason, cause);
    this.#handle.end(refusal, name => {
      const error = refusal(name);
      // A task that was cancelled may not have come to await the call, and the thread is now another task's.
      if (reason === 'taskEnded') platform.ignoreRejections(error);
      return error;
    });
    this.#over.abort();
    return true;
  }
}

const isReply = (message: unknown): boolean =>
  Array.isArray(message) &&
  (message.length === 5 || isReplyLabel(message)) &&
  typeof message[0] === 'number' &&
  typeof message[2] === 'number' &&
  Number.isInteger(message[1]) &&
  message[1] >= ReplyKind.Start &&
  message[1] <= ReplyKind.Throw &&
  message[1] !== ReplyKind.Unreadable;

/** Makes the `Actor` that a task or a hook is given. Its sender sees to the connection's end, so it needs no Web Lock. */
export const openActor: NonNullable<typeof state.openActor> = given => {
  const port = given as PortLike;
  const isolated =
    !isNodePort(port) &&
    typeof SharedArrayBuffer === 'function' &&
    (globalThis as { crossOriginIsolated?: boolean }).crossOriginIsolated === true;
  const attachment = new Attachment(port, ATTACH_DEFAULTS, {}, { shared: isolated || isNodePort(port) });
  attachment.signal.addEventListener('abort', () => port.close());
  const greeting = attachment.greeting();
  attachment.link.post(greeting);
  // A SharedWorker or a frame of another origin can't read a message that holds shared memory. At times Firefox
  // can't either, on a new port. Whoever could read the first greeting ignores the second.
  if (isolated) attachment.link.post({ ...greeting, cancels: undefined });
  return {
    actor: attachment.actor,
    end: gone => {
      if (!gone) attachment.leave('taskEnded');
      else attachment.leave(gone.cause ? 'failed' : 'disconnected', gone.cause);
    },
  };
};
