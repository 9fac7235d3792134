import { Connection } from '../connection/connection.js';
import { CANCEL_FLAGS } from '../connection/messages.js';
import type { ExitReason } from '../host/exit-reason.js';
import { packHookArguments } from '../host/hook-arguments.js';
import type { Host } from '../host/host.js';
import { toHook } from '../host/targets.js';
import { WorkerLife } from '../host/worker-life.js';
import { platform } from '../platform/platform.js';
import { PROTOCOL_VERSION, type Hello } from '../protocol/commands.js';
import { ReplyKind, type Notice, type Reply } from '../protocol/replies.js';
import { Poller } from '../scheduling/poller.js';
import { shield } from '../scheduling/shield.js';
import { deadline } from '../scheduling/timers.js';
import { died, loadFailed, type Exit } from '../task/failures.js';
import { knownErrors } from '../task/known-errors.js';
import type { ActorCloseOptions } from '../task/types.js';
import { isArrayBuffer } from '../values/classes.js';
import { snapshotAround } from '../values/copy.js';
import { state } from '../values/marks.js';
import { packForHost, toParcel, type Parcel } from '../values/parcel.js';
import { openError } from '../values/sealed-error.js';
import { Survey } from '../values/survey.js';
import type { Call, CallOwner } from './call.js';
import { Calls } from './calls.js';
import { actorStopped, idleDeaths, keysFreed, ofActor, type StopReason } from './failures.js';
import type { ActorSettings } from './options.js';

/** The subscriber of an actor. */
export interface ActorListener {
  ready(calls: Calls): void;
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
  readonly #poller: Poller;
  readonly #keepAlive = platform.keepAlive();
  readonly #clearDeadlines: (() => void)[] = [];
  #calls: Calls | undefined;
  #disposable = false;
  /** Set once its calls have been failed, though the worker may not have gone yet. */
  #ended = false;
  #closed: Promise<void> | undefined;
  #settleClosed: ((error: unknown) => void) | undefined;
  #onExit: (() => void) | undefined;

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
    // Only the worker knows whether the instance is disposable, so it gets the time that a teardown does.
    super(
      host,
      { startTimeout, stopTimeout, errors, teardown: true },
      hello,
      (link, self) => new Connection(link, self, poller, cancels && new Uint8Array(cancels)),
      moves,
    );
    this.#poller = poller;
    this.#keepAlive(true);
  }

  reply(call: Call, reply: Reply, weight: number): void {
    call.hear(reply, weight);
  }

  end(call: Call, reply: Reply, startedAt: number, runTime: number): void {
    call.end(reply, { threadId: this.id, startedAt, runTime });
  }

  override notice(reply: Reply, weight: number): void {
    super.notice(reply, weight);
    if (reply.kind !== ReplyKind.Notice || reply.value.type !== 'uncaught') return;
    const error = openError(reply.value.error, knownErrors(this.settings.errors));
    shield(() => this.settings.onUncaught?.(error));
  }

  protected noticed(notice: Notice): void {
    if (notice.type !== 'ready') return;
    const { host, settings } = this;
    this.#disposable = notice.disposable === true;
    const callee: Omit<CallOwner, 'released'> = {
      host,
      settings,
      threadId: this.id,
      connection: this.channel,
      poller: this.#poller,
      names: () => notice.names,
      copies: { used: 0 },
      translator: notice.threadsJs === undefined ? undefined : host.threadsJs?.(notice.threadsJs),
      outlasted: settings.sharedAs === undefined ? name => this.#outlasted(name) : undefined,
    };
    this.#keepAlive(false);
    const calls = (this.#calls = new Calls(callee));
    calls.onIdle = () => this.#closed && this.stop('closed');
    this.listener.ready(calls);
  }

  #outlasted(name: string): void {
    const holdsKey = this.channel.jobs().some(call => call.key !== undefined);
    const error = actorStopped(name, 'outlasted');
    if (holdsKey) keysFreed.set(error, new Promise(resolve => (this.#onExit = resolve)));
    if (this.abandon('outlasted')) this.listener.error(error);
  }

  close({ force, timeout = Infinity }: ActorCloseOptions): Promise<void> {
    if (this.phase === 'exited') return this.#closed ?? Promise.resolve();
    const calls = this.#calls!;
    this.#closed ??= new Promise(
      (resolve, reject) => (this.#settleClosed = error => (error === undefined ? resolve() : reject(error))),
    );
    this.#keepAlive(true);
    calls.refusal ??= name => actorStopped(name, 'closed');
    if (timeout < Infinity)
      this.#clearDeadlines.push(deadline(platform.now() + timeout, () => this.abandon('closed')));
    if (force) this.abandon('closed');
    else if (calls.open === 0) this.stop('closed');
    return this.#closed;
  }

  override endWithProgram(): void {
    const wasRunning = this.phase === 'running';
    super.endWithProgram();
    if (!wasRunning) return;
    this.#calls!.programEnded = true;
    // A cancelled call that spins must not hold up the program for a teardown that there is not.
    if (!this.settings.teardown && !this.#disposable) this.shutdown?.expectPromptAnswer();
  }

  /** Terminates the worker, and fails its calls. @returns false if they had been failed already */
  abandon(reason: StopReason): boolean {
    this.terminate('closed');
    return this.#endCalls(name => actorStopped(name, reason));
  }

  #endCalls(refusal: (name: string) => Error, errorFor?: (name: string) => Error): boolean {
    if (this.#ended) return false;
    this.#ended = true;
    if (!this.#closed) this.#keepAlive(false);
    this.#calls?.end(refusal, errorFor);
    return true;
  }

  protected left(reason: ExitReason, error: unknown): void {
    if (reason !== 'load-failed') return;
    this.#endCalls(name => actorStopped(name, 'died', error));
    this.listener.error(ofActor(loadFailed(this.name, error)));
  }

  protected exited(given: Exit, reason: ExitReason, error: unknown): void {
    // If it was terminated for a fault that was found on this side, its exit does not say which.
    const exit: Exit = reason === 'crashed' ? { ...given, kind: reason, error } : given;
    const death = ofActor(died(this.name, exit));
    const orderly = reason === 'closed';
    if (exit.error !== undefined && this.#calls?.open === 0) idleDeaths.add(death);
    if (orderly) this.#endCalls(name => actorStopped(name, 'closed'));
    else if (
      this.#endCalls(
        name => actorStopped(name, 'died', death),
        name => died(name, exit),
      )
    )
      this.listener.error(death);
    this.channel.close();
    this.#onExit?.();
    for (const clear of this.#clearDeadlines) clear();
    this.#keepAlive(false);
    const diedStopping = !this.wasTerminated && (exit.kind !== 'exited' || exit.code !== 0);
    const failure = orderly ? (error ?? (diedStopping ? death : undefined)) : undefined;
    this.#settleClosed?.(failure);
    // The subscriber is not told of a stop that nobody asked for: `repeat` or a supervisor would start another actor.
    const unasked = this.endsWithProgram && !this.#closed;
    if (!unasked) this.listener.complete();
    else if (failure !== undefined) platform.printUnheard('an actor failed as the program ended.', failure);
  }
}
