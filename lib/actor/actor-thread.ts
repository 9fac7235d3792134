import { CANCEL_WORDS, NO_JOB, type ActorCommand, type ActorReply } from '../connection/messages.js';
import type { Host, WorkerHandle } from '../host/host.js';
import { reviveFor } from '../host/replies.js';
import { Shutdown } from '../host/shutdown.js';
import { toHook } from '../host/targets.js';
import { platform } from '../platform/platform.js';
import { PROTOCOL_VERSION, type Hello } from '../protocol/commands.js';
import type { Link } from '../protocol/link.js';
import type { Notice } from '../protocol/replies.js';
import { TO_WORKER } from '../protocol/send.js';
import { shield } from '../scheduling/shield.js';
import { afterWaiting, deadline, soon } from '../scheduling/timers.js';
import { died, exitedEarly, loadFailed, slowStart, type Exit } from '../task/failures.js';
import { toParcel, tryOpenParcel, Unreadable } from '../values/parcel.js';
import { Calls, type Callee } from './calls.js';
import { actorStopped, ofActor, type StopReason } from './failures.js';
import type { ActorSettings } from './options.js';
import type { ActorCloseOptions } from './types.js';

const PULLS = 32;

/**
 *     starting ──▶ serving ──▶ closing ──▶ stopping ──▶ ended
 *
 * Any of them can go straight to `ended`. docs/architecture.md lists who ends each, and when.
 */
type State =
  | { tag: 'starting'; clear: () => void }
  | { tag: 'serving' }
  /** It waits for its open calls. */
  | { tag: 'closing' }
  /** It is disposing the instance, running `teardown` or exiting. */
  | { tag: 'stopping'; shutdown: Shutdown }
  /** Its calls have been failed, though the worker may not have gone yet. */
  | { tag: 'ended'; reason: StopReason; cause?: unknown };

/** The subscriber of an actor. */
export interface ActorListener {
  ready(calls: Calls): void;
  error(error: unknown): void;
  complete(): void;
}

/** The life of one actor's worker, from its start to its exit. */
export class ActorThread implements Callee {
  readonly id: number;
  readonly link: Link;
  readonly cancels: Int32Array | undefined;
  readonly #worker: WorkerHandle;
  readonly #keepAlive = platform.keepAlive();
  readonly #clearDeadlines: (() => void)[] = [];
  #state: State;
  #calls: Calls | undefined;
  #closed: Promise<void> | undefined;
  #settleClosed: (() => void) | undefined;
  /** Why disposing or `teardown` failed. */
  #stopError: { error: unknown } | undefined;
  #exited = false;
  #pulling = false;

  /** Throws if the worker can't be started. */
  constructor(
    private readonly host: Host,
    private readonly settings: ActorSettings,
    private readonly name: string,
    private readonly listener: ActorListener,
  ) {
    const cancels = host.shared ? new SharedArrayBuffer(4 * CANCEL_WORDS) : undefined;
    const hello: Hello = {
      version: PROTOCOL_VERSION,
      actor: { class: settings.class, args: toParcel(settings.args ?? [], TO_WORKER), cancels },
      setup: toHook(settings.setup),
      teardown: toHook(settings.teardown),
      threadIndex: 0,
    };
    this.cancels = cancels && new Int32Array(cancels);
    // A worker that says that it is dying is soon reported to have exited.
    const { id, link } = (this.#worker = host.start(
      exit => this.#readLast(exit),
      () => {},
    ));
    this.id = id;
    this.link = link;
    const tooSlow = (): void => this.#failToLoad(slowStart(settings.startTimeout, link.connected ?? true));
    this.#state = { tag: 'starting', clear: afterWaiting(settings.startTimeout, tooSlow) };
    this.review();
    link.listen(message => this.#hearSeveral(message as ActorReply | Unreadable));
    try {
      link.post(hello);
    } catch (error) {
      soon(() => this.#failToLoad(error));
    }
  }

  #enter(next: State): void {
    const state = this.#state;
    this.#state = next;
    if (state.tag === 'starting') state.clear();
    else if (state.tag === 'stopping') state.shutdown.clear();
    this.review();
  }

  refusal(name: string): Error | undefined {
    const state = this.#state;
    if (state.tag === 'serving') return undefined;
    return state.tag === 'ended'
      ? actorStopped(name, state.reason, state.cause)
      : actorStopped(name, 'closed');
  }

  review(): void {
    const { tag } = this.#state;
    const busy = this.#calls !== undefined && this.#calls.open > 0;
    this.#keepAlive(tag === 'starting' || busy || this.#settleClosed !== undefined);
    if (tag === 'closing' && !busy) this.#stop();
  }

  /** Taking the replies that are waiting costs less than an event for each. */
  #hearSeveral(reply: ActorReply | Unreadable): void {
    this.#hear(reply);
    if (this.#pulling || !this.#calls || this.#calls.open < 2) return;
    this.#pulling = true;
    for (let left = PULLS; left > 0 && this.link.pull(); left--);
    this.#pulling = false;
  }

  #hear(reply: ActorReply | Unreadable): void {
    // There is no telling which call it was for, and that one must not hang.
    if (reply instanceof Unreadable) return this.#die({ kind: 'crashed', code: 1, error: reply.error });
    const value = reply.length === 4 ? reply[3] : tryOpenParcel(reply.slice(3) as [unknown]);
    if (reply[0] === NO_JOB) this.#hearNotice(value as Notice, reply[2]);
    else this.#calls!.hear(reply[0], reply[1], value, reply[2]);
  }

  #hearNotice(notice: Notice, weight: number): void {
    const { host, settings } = this;
    const state = this.#state;
    const acknowledge = (): void =>
      this.link.post({ type: 'credit', job: NO_JOB, weight } satisfies ActorCommand);
    const revived = (error: unknown): unknown => reviveFor({ settings, translator: undefined }, error);
    if (notice.type === 'output') {
      // While the stream is full the worker gets no credit, which holds back a task that prints.
      let drained: Promise<void> | undefined;
      shield(() => void (drained = host.output?.(notice.stream, notice.data)));
      return drained ? void drained.then(acknowledge) : acknowledge();
    }
    acknowledge();
    if (notice.type === 'failed') this.#failToLoad(revived(notice.error));
    else if (notice.type === 'ready' && state.tag === 'starting') {
      const translator = notice.threadsJs === undefined ? undefined : host.threadsJs?.(notice.threadsJs);
      this.#calls = new Calls(this, settings, notice.names, translator, host.testTimer);
      this.#enter({ tag: 'serving' });
      this.listener.ready(this.#calls);
    } else if (state.tag !== 'stopping') return;
    else if (notice.type === 'alive') state.shutdown.heard();
    else if (notice.type === 'stopped') {
      if (notice.error) this.#stopError = { error: revived(notice.error) };
      if (this.#worker.exits) state.shutdown.tornDown();
      else this.terminate('closed');
    }
  }

  close({ force, timeout = Infinity }: ActorCloseOptions): Promise<void> {
    if (this.#exited) return this.#closed ?? Promise.resolve();
    this.#closed ??= new Promise((resolve, reject) => {
      this.#settleClosed = () => (this.#stopError ? reject(this.#stopError.error) : resolve());
    });
    if (timeout < Infinity)
      this.#clearDeadlines.push(deadline(platform.now() + timeout, () => this.terminate('closed')));
    if (force) this.terminate('closed');
    else if (this.#state.tag === 'serving') this.#enter({ tag: 'closing' });
    this.review();
    return this.#closed;
  }

  #stop(): void {
    // Only the worker knows whether the instance is disposable, so it gets the time that a teardown does.
    const shutdown = new Shutdown({ teardown: true, stopTimeout: this.settings.stopTimeout }, error => {
      if (error) this.#stopError ??= { error };
      this.terminate('closed');
    });
    this.#enter({ tag: 'stopping', shutdown });
    for (const type of ['ping', 'stop'] as const) this.link.post({ type } satisfies ActorCommand);
  }

  outlasted(name: string): void {
    const error = actorStopped(name, 'outlasted');
    if (this.terminate('outlasted')) this.listener.error(error);
  }

  /** @returns false if it had ended already */
  terminate(
    reason: StopReason,
    cause?: unknown,
    errorFor = (name: string): unknown => actorStopped(name, reason, cause),
  ): boolean {
    if (this.#state.tag === 'ended') return false;
    this.#enter({ tag: 'ended', reason, cause });
    this.#worker.terminate();
    this.#calls?.failAll(errorFor);
    return true;
  }

  #failToLoad(cause: unknown): void {
    if (this.terminate('died', cause)) this.listener.error(ofActor(loadFailed(this.name, cause)));
  }

  #die(exit: Exit): void {
    const { tag } = this.#state;
    if (tag === 'starting') return this.#failToLoad(exit.error ?? exitedEarly(exit.code));
    const error = ofActor(died(this.name, exit));
    if (tag === 'stopping') {
      if (exit.kind !== 'exited' || exit.code !== 0) this.#stopError ??= { error };
      this.terminate('closed');
    } else if (this.terminate('died', error, name => died(name, exit))) this.listener.error(error);
  }

  /** Hears what the worker said before it went, and then settles its exit. */
  #readLast(exit: Exit): void {
    while (this.link.pull());
    this.#exited = true;
    this.#die(exit);
    for (const clear of this.#clearDeadlines) clear();
    this.#settleClosed?.();
    this.#settleClosed = undefined;
    this.review();
    this.listener.complete();
  }
}
