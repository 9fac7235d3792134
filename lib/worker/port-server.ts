import { useDecoder } from '../values/codec/install.js';
import { CANCEL_FLAGS } from '../transport/port/messages.js';
import { whenPageHidden } from '../transport/port/page-cache.js';
import { holdLock, isHeld, uniqueName, whenReleased } from '../transport/port/presence.js';
import {
  listenToPort,
  refuseEmitter,
  SessionLink,
  type Attach,
  type PortLike,
} from '../transport/port/session.js';
import { DISPOSE } from '../platform/dispose.js';
import { differentVersions, PROTOCOL_VERSION, type JobCommand } from '../transport/protocol/commands.js';
import { ReplyKind, type Notice } from '../transport/protocol/replies.js';
import { isObject, tagOf } from '../values/kinds.js';
import { state } from '../values/marks.js';
import { Unreadable } from '../values/parcel.js';
import { sealError } from '../values/sealed-error.js';
import { objectTasks, ownerBehind } from './instance.js';
import type { WorkerScope } from './job.js';
import { KeyQueues } from './key-queues.js';
import { PortRunner, withTasks, type Service } from './port-runner.js';
import { refuseCode } from './references.js';
import type { Sessions } from './sessions.js';
import { Tasks, tasksIn } from './tasks.js';
import { UnderWay } from './under-way.js';

/**
 * Serves an object to every session on one port. The port is a boundary of trust: the far side can call the object's
 * methods and nothing else, and a message that makes no sense ends its connection.
 */
export class PortServer {
  readonly #sessions = new Map<unknown, { link: SessionLink; end: () => void }>();
  /** The sessions that have ended, and are still cleaning up. */
  readonly #closing = new UnderWay();
  /** The session whose label was the last message. */
  #labelledSession: string | undefined;
  readonly #stopListening: () => void;
  readonly #worker: WorkerScope;

  /**
   * @param weak whether the process may exit meanwhile
   * @param onIdle called when the last session has ended
   */
  constructor(
    private readonly port: PortLike,
    private readonly service: Service,
    weak: boolean,
    private readonly onIdle?: () => void,
  ) {
    // An input may be another task's values, still encoded.
    useDecoder();
    this.#worker = withTasks(service.worker, new Tasks(service.worker.tasks.named, refuseCode));
    this.#stopListening = listenToPort(
      port,
      message => this.hear(message),
      () => {
        void this.close();
      },
      weak,
    );
  }

  hear(envelope: unknown): void {
    const labelled = this.#labelledSession;
    this.#labelledSession = undefined;
    if (envelope instanceof Unreadable && labelled !== undefined) return this.hear([labelled, envelope]);
    if (!Array.isArray(envelope) || typeof envelope[0] !== 'string') return this.#endAll();
    const [name, message] = envelope as [string, Attach | { type: 'bye' | 'label' } | undefined];
    const session = this.#sessions.get(name);
    if (message?.type === 'label') this.#labelledSession = name;
    try {
      if (message?.type === 'attach') {
        if (!session) this.#open(name, message);
      } else if (message?.type === 'bye') session?.end();
      else session?.link.hear(message);
    } catch {
      this.#sessions.get(name)?.end();
    }
  }

  #open(name: string, { version, life, cancels }: Attach): void {
    const link = new SessionLink(this.port, name);
    const hasCancelFlags = tagOf(cancels) === 'SharedArrayBuffer' && cancels!.byteLength === CANCEL_FLAGS;
    const flags = hasCancelFlags ? new Uint8Array(cancels!) : undefined;
    const runner = new PortRunner(
      { link, cancels: flags, serial: false },
      this.#worker,
      this.service.keys,
      serveOthers,
    );
    const notify = (notice: Notice): void => runner.endpoint.send(ReplyKind.Notice, notice);
    if (version !== PROTOCOL_VERSION)
      return notify({ type: 'failed', error: sealError(differentVersions()) });
    const over = new AbortController();
    const end = (): void => {
      if (!this.#sessions.delete(name)) return;
      notify({ type: 'gone' });
      link.ended = true;
      over.abort();
      const cleanUp = runner.close();
      this.#closing.add(cleanUp);
      this.service.sessions?.remove(end, cleanUp);
      if (this.#sessions.size === 0) this.onIdle?.();
    };
    const greet = (ownLock?: string): void =>
      notify({ type: 'ready', names: [...this.#worker.tasks.named.keys()], time: 0, life: ownLock });
    this.#sessions.set(name, { link, end });
    const isRefused = this.service.sessions?.add(end) === false;
    if (isRefused) return end();
    link.listen(message => runner.hear(message as JobCommand));
    runner.resume();
    if (life === undefined) return greet();
    const ownLock = `rxthreads:${uniqueName()}`;
    whenPageHidden(over.signal, end);
    void isHeld(life).then(sharesLocks => {
      if (!sharesLocks) return greet();
      whenReleased(life, over.signal, end);
      return holdLock(ownLock, over.signal).then(held => greet(held ? ownLock : undefined));
    });
  }

  #endAll(): void {
    for (const { end } of [...this.#sessions.values()]) end();
  }

  /** @returns a promise that resolves once every session has cleaned up, including sessions that ended earlier */
  close(): Promise<unknown> {
    this.#stopListening();
    this.#endAll();
    return this.#closing.ended();
  }
}

/** Serves a port that was made for one task or hook. @returns a function that stops serving the port */
export function serveOthers(port: PortLike, service: Service): () => Promise<unknown> {
  const server = new PortServer(port, service, true);
  return () => {
    const closing = server.close();
    port.close();
    return closing;
  };
}

state.served ??= new WeakMap();

/** The keys of each object that is served, whichever way. */
export const keysOf = state.served as WeakMap<object, KeyQueues>;

state.sessions ??= new WeakMap();

export const sessionsOf = state.sessions as WeakMap<object, Sessions>;

function ensureKeysOf(object: object): KeyQueues {
  const keys = keysOf.get(object) ?? new KeyQueues();
  keysOf.set(object, keys);
  return keys;
}

/** Makes a service of an object that is exposed. If that is an actor, the service shares its keys and closes with it. */
const serviceOf = (object: object): Promise<Service> =>
  tasksIn(object).then(found => ({
    worker: {
      threadIndex: 0,
      state: undefined,
      tasks: new Tasks(objectTasks(found), refuseCode),
      countTask() {},
    },
    keys: ensureKeysOf(object),
    sessions: sessionsOf.get(object),
  }));

/** Two servers on one port would each run every call. */
const servedPorts = /* @__PURE__ */ new WeakSet<object>();

/** What `expose(object, port)` does on every host. */
export function exposeOnPort(object: object, port: unknown): Disposable {
  if (!isObject(port) || !('postMessage' in port && 'start' in port))
    throw new TypeError(
      'The second argument of expose() must be a MessagePort. Frames hand each other one, with postMessage.',
    );
  refuseEmitter(port);
  if (servedPorts.has(port)) throw new TypeError('This port is in use. Dispose of its first expose().');
  servedPorts.add(port);
  let server: PortServer | undefined;
  let stopped = false;
  // Until there is a listener, the port keeps what it is sent.
  void serviceOf(ownerBehind(object)).then(service => {
    if (!stopped) server = new PortServer(port as unknown as PortLike, service, false);
  });
  return {
    [DISPOSE]() {
      if (!stopped) servedPorts.delete(port);
      stopped = true;
      void server?.close();
    },
  };
}
