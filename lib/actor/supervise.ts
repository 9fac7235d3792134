import { BehaviorSubject, Subscription, takeWhile, type Observable } from 'rxjs';
import { BUSY_JOBS } from '../connection/connection.js';
import type { PortLike } from '../connection/session.js';
import { checkTask } from '../host/targets.js';
import { CONNECT, RESTARTS } from '../live/source.js';
import { platform } from '../platform/platform.js';
import { deadline, soon } from '../scheduling/timers.js';
import type { Executor, JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import { taskSource } from '../task/task-source.js';
import type { Actor, ActorCloseOptions } from '../task/types.js';
import { having, limit, validate } from '../task/validate.js';
import { actorStopped, keysFreed, printIdleDeath } from './failures.js';
import { callsOf, connector, connectPort, type InTask, type PortListener } from './handle.js';
import { checkCallOptions, CLOSE_RULES } from './options.js';
import type { ActorStatus, SupervisedActor, SuperviseOptions } from './types.js';
import { sendTo, WaitingCall } from './waiting-call.js';

/** The delay before the first restart, which doubles with each further one in a row. */
const FIRST_DELAY_MS = 50;
const MAX_DELAY_MS = 5000;

/** Keeps one subscription to an actor's Observable, and holds calls back while there is no actor. */
class Supervisor implements Executor {
  readonly status$ = new BehaviorSubject<ActorStatus>('idle');
  readonly check = checkCallOptions;
  readonly #waiting = new Set<WaitingCall>();
  /** For each task that was given it while there was no actor: what to call once there is one, or will be none. */
  readonly #connecting = new Set<(cause?: unknown) => void>();
  readonly #reports: ActorStatus[] = [];
  readonly #keepAlive = platform.keepAlive();
  #actor: Actor | undefined;
  /** Ends the subscription, or the wait for the next. Set from the first call until it fails for good. */
  #stop: (() => void) | undefined;
  /** How many times it has been started again since it last took a call. */
  #restarts = 0;
  /** Set if a call with a key may still be acting in the last actor. The next actor waits for this. */
  #keysFreed: Promise<void> | undefined;
  #closed: Promise<void> | undefined;
  #afterWaiting: (() => void) | undefined;

  constructor(
    private readonly actor$: Observable<Actor>,
    private readonly retries: number,
  ) {}

  capacity(): number {
    return BUSY_JOBS;
  }

  start(call: TaskCall, observer: TaskObserver): JobHandle {
    if (this.#actor && !this.#closed && this.#waiting.size === 0) {
      this.#restarts = 0;
      return sendTo(this.#actor, call, observer);
    }
    const waiting: WaitingCall = new WaitingCall(call, observer, () => this.#leave(waiting));
    if (!waiting.accept(call.options.signal, this.#closed && actorStopped(call.name, 'closed')))
      return waiting;
    this.#waiting.add(waiting);
    this.#keepAlive(true);
    if (!this.#stop) this.#subscribe();
    return waiting;
  }

  /** As an argument it starts, and the task's calls wait in their port until it is ready. */
  connect(port: PortLike, listener: PortListener, inTask: InTask | undefined): () => void {
    let disconnect: (() => void) | undefined;
    const settle = (cause?: unknown): void => {
      this.#connecting.delete(settle);
      const calls = this.#actor && !this.#closed ? callsOf(this.#actor) : undefined;
      if (!calls || calls.refusing) return listener.gone(cause);
      this.#restarts = 0;
      try {
        disconnect = connectPort(calls, port, () => listener.replaced(), inTask);
      } catch (error) {
        // Its task may still be connecting its arguments.
        soon(() => listener.refused(error));
      }
    };
    if (this.#actor || this.#closed) settle();
    else this.#connecting.add(settle);
    if (!this.#stop && !this.#closed) this.#subscribe();
    return () => {
      this.#connecting.delete(settle);
      disconnect?.();
    };
  }

  #leave(call: WaitingCall): void {
    if (!this.#waiting.delete(call) || this.#waiting.size > 0) return;
    this.#keepAlive(false);
    if (this.#afterWaiting) soon(this.#afterWaiting);
  }

  /** A subscriber may answer with a call, and so change the status before the others have heard this one. */
  #report(status: ActorStatus): void {
    if ((this.#closed && status !== 'closed') || this.#reports.push(status) > 1) return;
    for (const next of this.#reports) if (next !== this.status$.value) this.status$.next(next);
    this.#reports.length = 0;
  }

  #subscribe(): void {
    const subscription = new Subscription();
    this.#stop = () => subscription.unsubscribe();
    this.#report('starting');
    const start = (): void => {
      if (!subscription.closed) subscription.add(this.#follow());
    };
    if (this.#keysFreed) void this.#keysFreed.then(start);
    else start();
  }

  #follow(): Subscription {
    return this.actor$.subscribe({
      next: actor => this.#ready(actor),
      error: (error: unknown) => this.#lost(error),
      complete: () => this.#lost(actorStopped('actor', 'closed')),
    });
  }

  #ready(actor: Actor): void {
    this.#actor = actor;
    if (this.#waiting.size > 0) this.#restarts = 0;
    for (const call of this.#waiting) call.send(actor);
    for (const settle of this.#connecting) settle();
    this.#report('ready');
  }

  #lost(error: unknown): void {
    printIdleDeath(error);
    this.#keysFreed = keysFreed.get(error as object);
    this.#actor = this.#stop = undefined;
    if (this.#closed && this.#waiting.size === 0) return;
    if (this.#restarts < this.retries) {
      this.#stop = platform.timer(
        () => this.#subscribe(),
        Math.min(FIRST_DELAY_MS * 2 ** this.#restarts++, MAX_DELAY_MS),
        true,
      );
      return this.#report('starting');
    }
    this.#restarts = 0;
    for (const call of [...this.#waiting]) call.failSoon(error);
    for (const settle of this.#connecting) settle(error);
    this.#report('failed');
  }

  close({ force, timeout = Infinity }: ActorCloseOptions): Promise<void> {
    this.#closed ??= this.#close();
    for (const settle of this.#connecting) settle();
    this.#report('closed');
    if (force) this.#force();
    else if (timeout < Infinity) {
      const clear = deadline(platform.now() + timeout, () => this.#force());
      this.#closed.then(clear, clear);
    }
    return this.#closed;
  }

  /** Calls that are waiting get their actor first. */
  #close(): Promise<void> {
    return new Promise<void>(resolve => (this.#waiting.size > 0 ? (this.#afterWaiting = resolve) : resolve()))
      .then(() => this.#actor?.close())
      .finally(() => this.#stop?.());
  }

  #force(): void {
    for (const call of [...this.#waiting]) call.failSoon(actorStopped(call.name, 'closed'));
    // The orderly close, which is under way, reports any failure.
    this.#actor?.close({ force: true }).catch(() => {});
  }
}

/**
 * An `Actor` at once, for a service to keep. It subscribes at its first call, and calls wait until it is ready. When it
 * dies the open calls fail, and it is started again, without its state.
 *
 * @example
 * const index = supervise(spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] }));
 * index.tasks.search('hello').subscribe(show);
 */
export function supervise<T>(actor$: Observable<Actor<T>>, options?: SuperviseOptions): SupervisedActor<T> {
  having("an actor's Observable, as spawn gives", 'subscribe')(actor$, 'actor$');
  const { retries = 5 } = validate(options, { retries: limit(0) });
  const supervisor = new Supervisor(actor$ as unknown as Observable<Actor>, retries);
  const close = (given?: ActorCloseOptions): Promise<void> => supervisor.close(validate(given, CLOSE_RULES));
  const actor = {
    ...taskSource<Actor<T>>(supervisor, checkTask, close),
    status$: supervisor.status$.asObservable().pipe(takeWhile(status => status !== 'closed', true)),
  };
  const value = connector((...ends) => supervisor.connect(...ends));
  return Object.defineProperties(actor, { [CONNECT]: { value }, [RESTARTS]: { value: true } });
}
