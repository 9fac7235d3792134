import { Connection } from '../transport/port/connection.js';
import { CANCEL_FLAGS } from '../transport/port/messages.js';
import type { ExitReason } from '../lifecycle/exit-reason.js';
import { packHookArguments } from '../lifecycle/hook-arguments.js';
import type { Host, Translator } from '../lifecycle/host.js';
import { toHook } from '../lifecycle/targets.js';
import { WorkerLife } from '../lifecycle/worker-life.js';
import { platform } from '../platform/platform.js';
import { PROTOCOL_VERSION, type Hello } from '../transport/protocol/commands.js';
import { ReplyKind, type Notice, type Reply } from '../transport/protocol/replies.js';
import { Poller } from '../platform/poller.js';
import { shield } from '../platform/shield.js';
import { died, loadFailed, type Exit } from '../task/failures.js';
import { knownErrors } from '../task/known-errors.js';
import { isArrayBuffer } from '../values/classes.js';
import { snapshotAround } from '../values/copy.js';
import { state } from '../values/marks.js';
import { packForHost, toParcel, type Parcel } from '../values/parcel.js';
import { openError } from '../values/sealed-error.js';
import { Survey } from '../values/survey.js';
import type { Call } from './call.js';
import type { Remote } from './connected.js';
import { actorStopped, idleDeaths, keysFreed, ofActor, type StopReason } from './failures.js';
import type { Refusal } from './handle.js';
import type { ActorSettings } from './options.js';
import { Root } from './root.js';

/** The subscriber of an actor. */
export interface ActorListener {
  ready(handle: Root): void;
  error(error: unknown): void;
  complete(): void;
}

/** Buffers are copied, so that a restart finds them whole. What `transfer` marks and can't be copied is added to `moves`. */
function packConstructorArguments(args: readonly unknown[], moves: Set<object>): Parcel {
  const route = { refusesLive: true };
  const survey = state.marks && new Survey(args, route);
  for (const item of survey?.moves ?? []) if (!isArrayBuffer(item)) moves.add(item);
  return moves.size === 0
    ? toParcel(args, true)
    : snapshotAround({ ...packForHost(args, { ...route, copies: true }), moves }).parcel;
}

/** The worker that `spawn` starts, and owns: a connection, and the right to stop its far end. */
export class ActorThread extends WorkerLife<Call, Connection<Call>> {
  readonly owner = 'actor';
  readonly #handle: Root;
  /** Keeps the program alive while the worker starts, and while a `close()` waits for its exit. */
  readonly #keepAlive = platform.keepAlive();
  /** What the worker said about itself when it became ready. */
  #loaded: { names: string[]; translator?: Translator; disposable?: boolean } = { names: [] };
  /** Resolves once the worker has gone, with what went wrong in an orderly stop. */
  readonly #gone: Promise<unknown>;
  #resolveGone!: (failure: unknown) => void;

  /** Throws if the worker can't be started. */
  constructor(
    host: Host,
    private readonly settings: ActorSettings,
    private readonly name: string,
    private readonly listener: ActorListener,
  ) {
    const cancels = host.shared ? new SharedArrayBuffer(CANCEL_FLAGS) : undefined;
    const poller = new Poller();
    const moves = new Set<object>();
    const hello: Hello = {
      version: PROTOCOL_VERSION,
      actor: {
        carry: settings.carry?.task,
        ...packHookArguments(settings.args ?? [], args => packConstructorArguments(args, moves)),
        class: settings.class,
        cancels,
        reportsUncaught: settings.onUncaught !== undefined,
        sharedAs: settings.sharedAs,
      },
      setup: toHook(settings.setup),
      teardown: toHook(settings.teardown),
      threadIndex: 0,
    };
    const { startTimeout, stopTimeout, errors } = settings;
    // Only the worker knows whether the instance is disposable, so a stop always gets the time of a teardown.
    super(
      host,
      { startTimeout, stopTimeout, errors, teardown: true },
      hello,
      (link, self) => new Connection(link, self, poller, cancels && new Uint8Array(cancels)),
      moves,
    );
    const ending = { finish: () => this.#stopInOrder(), force: () => this.abandon('closed') };
    this.#handle = new Root(this.#remote(poller), ending, host.trace);
    this.#gone = new Promise(resolve => {
      this.#resolveGone = resolve;
    });
    this.#keepAlive(true);
  }

  #remote(poller: Poller): Remote {
    const { host, settings } = this;
    const thread = (): ActorThread => this;
    return {
      host,
      settings,
      poller,
      connection: this.channel,
      copies: { used: 0 },
      onGone: new Set(),
      names: () => this.#loaded.names,
      outlasted: settings.sharedAs === undefined ? name => this.#outlasted(name) : undefined,
      get threadId() {
        return thread().id;
      },
      get translator() {
        return thread().#loaded.translator;
      },
    };
  }

  reply(call: Call, reply: Reply, weight: number): void {
    call.hear(reply, weight);
  }

  end(call: Call, reply: Reply, startedAt: number, runTime: number): void {
    call.end(reply, { threadId: this.id, startedAt, runTime });
  }

  override notice(reply: Reply, weight: number): void {
    super.notice(reply, weight);
    if (reply.kind !== ReplyKind.Notice) return;
    if (reply.value.type === 'released') this.#handle.hearReleased(reply.value);
    if (reply.value.type !== 'uncaught') return;
    const error = openError(reply.value.error, knownErrors(this.settings.errors));
    shield(() => this.settings.onUncaught?.(error));
  }

  protected noticed(notice: Notice): void {
    if (notice.type !== 'ready') return;
    const { names, threadsJs, disposable } = notice;
    const translator = threadsJs === undefined ? undefined : this.host.threadsJs?.(threadsJs);
    this.#loaded = { names, translator, disposable };
    this.#keepAlive(false);
    this.listener.ready(this.#handle);
  }

  #outlasted(name: string): void {
    const holdsKey = this.channel.jobs().some(call => call.key !== undefined);
    const error = actorStopped(name, 'outlasted');
    if (holdsKey) keysFreed.set(error, this.#gone);
    const isNews = this.abandon('outlasted');
    if (isNews) this.listener.error(error);
  }

  #stopInOrder(): Promise<void> | void {
    if (this.phase === 'exited') return;
    this.#keepAlive(true);
    this.stop('closed');
    return this.#gone.then(failure => (failure === undefined ? undefined : Promise.reject(failure)));
  }

  override endWithProgram(): void {
    const wasRunning = this.phase === 'running';
    super.endWithProgram();
    if (!wasRunning) return;
    this.#handle.remote.programEnded = true;
    // A cancelled call that spins must not hold up the program when there is nothing to tear down.
    if (!this.settings.teardown && !this.#loaded.disposable) this.shutdown?.expectPromptAnswer();
  }

  /** Terminates the worker, and fails its calls. @returns false if the calls had been failed already */
  abandon(reason: StopReason): boolean {
    this.terminate('closed');
    return this.#endCalls(name => actorStopped(name, reason));
  }

  #endCalls(refusal: Refusal, errorFor?: Refusal): boolean {
    if (!this.#handle.isClosing) this.#keepAlive(false);
    return this.#handle.end(refusal, errorFor);
  }

  protected left(reason: ExitReason, error: unknown): void {
    if (reason !== 'load-failed') return;
    this.#endCalls(name => actorStopped(name, 'died', error));
    this.listener.error(ofActor(loadFailed(this.name, error)));
  }

  protected exited(given: Exit, reason: ExitReason, error: unknown): void {
    // If the worker was terminated for a fault that was found on this side, its exit does not name the fault.
    const exit: Exit = reason === 'crashed' ? { ...given, kind: reason, error } : given;
    const death = ofActor(died(this.name, exit));
    const orderly = reason === 'closed';
    if (exit.error !== undefined && !this.#handle.hasCalls) idleDeaths.add(death);
    const refusal: Refusal = name =>
      orderly ? actorStopped(name, 'closed') : actorStopped(name, 'died', death);
    const isNews = this.#endCalls(refusal, orderly ? refusal : name => died(name, exit));
    if (isNews && !orderly) this.listener.error(death);
    this.channel.close();
    this.#keepAlive(false);
    const diedStopping = !this.wasTerminated && (exit.kind !== 'exited' || exit.code !== 0);
    const stopFailure = error ?? (diedStopping ? death : undefined);
    const failure = orderly ? stopFailure : undefined;
    this.#resolveGone(failure);
    // The subscriber is not told of a stop that nobody asked for: `repeat` or a supervisor would start another actor.
    const unasked = this.endsWithProgram && !this.#handle.isClosing;
    if (!unasked) this.listener.complete();
    else if (failure !== undefined) platform.printUnheard('an actor failed as the program ended.', failure);
  }
}
