import { BehaviorSubject, Subscription, takeWhile, type Observable } from 'rxjs';
import type { Host } from '../lifecycle/host.js';
import { targetOf } from '../lifecycle/targets.js';
import { RESTARTS } from '../live/source.js';
import { platform } from '../platform/platform.js';
import { Poller } from '../platform/poller.js';
import { soon } from '../platform/timers.js';
import type { JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import { given } from '../task/given-observable.js';
import type { Actor, ActorCloseOptions } from '../task/types.js';
import { having, limit, validate } from '../task/validate.js';
import { actorOf, handleOf } from './actor.js';
import { Call, type Callee } from './call.js';
import { actorStopped, keysFreed, printIdleDeath } from './failures.js';
import { Handle, type Pass, type InTask } from './handle.js';
import { ATTACH_DEFAULTS, checkCallOptions } from './options.js';
import { startsTeardown } from './starts.js';
import type { ActorStatus, Supervise, SupervisedActor, SuperviseOptions } from './types.js';

/** The delay before the first restart, which doubles with each further restart in a row. */
const FIRST_DELAY_MS = 50;
const MAX_DELAY_MS = 5000;

type SupervisorHost = Pick<Host, 'trace' | 'likelyThreadsJs'>;

/** What a supervisor has of its actor. `stop` ends the subscription, or the wait for the next try. */
type CurrentActor =
  | { tag: 'none' }
  | { tag: 'resting'; stop(): void }
  | { tag: 'starting'; stop(): void; hasTeardown: boolean }
  | { tag: 'ready'; stop(): void; actor: Actor; handle: Handle };

const NONE: CurrentActor = { tag: 'none' };

/**
 * Keeps one subscription to an actor's Observable. The supervisor holds only the calls that wait while there
 * is no actor.
 */
class Supervisor extends Handle {
  readonly status$ = new BehaviorSubject<ActorStatus>('idle');
  readonly check = checkCallOptions;
  /** Stands for the actor in a call that waits. */
  readonly #absentActor: Callee;
  /** Each callback is called once there is an actor, or once it is known that there will be no actor. */
  readonly #onStart = new Set<(cause?: unknown) => void>();
  readonly #pendingStatuses: ActorStatus[] = [];
  #current = NONE;
  /** How many times the actor has been started again since it last took a call. */
  #restarts = 0;
  /** Set if a call with a key may still be acting in the last actor. The next actor waits for this. */
  #keysFreed: Promise<unknown> | undefined;
  #forced = false;

  constructor(
    private readonly actor$: Observable<Actor>,
    private readonly retries: number,
    host: SupervisorHost,
  ) {
    super();
    this.#absentActor = {
      settings: ATTACH_DEFAULTS,
      host: {},
      poller: new Poller(),
      threadId: -1,
      copies: { used: 0 },
      names: () => [],
      translator: undefined,
      get likelyTranslator() {
        return host.likelyThreadsJs?.();
      },
    };
  }

  start(given: TaskCall, observer: TaskObserver): JobHandle {
    const { task, name, args, options } = given;
    const handle = this.#readyForCall();
    if (handle) return handle.start(given, observer);
    const call = new Call(this.#absentActor, name, targetOf(task), args, observer);
    const opened = call.open(options, this.refusal?.(name));
    if (!opened) return call;
    const isWaiting = call.wait(options);
    if (!isWaiting) return call;
    this.take(call);
    call.liveArguments?.subscribe();
    return call;
  }

  take(call: Call): void {
    if (this.refusal) return call.failSoon(this.refusal(call.name));
    const handle = this.#readyForCall();
    if (handle) return handle.take(call);
    call.moveTo(this);
    this.#startIfNone();
  }

  /** The actor's handle, if a new call can go there without overtaking a call that waits. */
  #readyForCall(): Handle | undefined {
    if (this.#current.tag !== 'ready' || this.refusal || this.hasCalls) return undefined;
    this.#restarts = 0;
    return this.#current.handle;
  }

  /** Being passed as an argument starts the actor. The task's calls wait in their port until the actor is ready. */
  pass(inTask: InTask | undefined): Pass {
    this.#startIfNone();
    const connect: Pass['connect'] = (port, listener) => {
      let pass: Pass | undefined;
      let disconnect: (() => void) | undefined;
      const settle = (cause?: unknown): void => {
        this.#onStart.delete(settle);
        if (this.#current.tag !== 'ready' || this.refusal) return listener.gone(cause);
        this.#restarts = 0;
        try {
          pass = this.#current.handle.pass(inTask);
          disconnect = pass.connect(port, listener);
        } catch (error) {
          // The task may be in the middle of being sent.
          soon(() => listener.refused(error));
        }
      };
      if (this.#current.tag === 'ready' || this.refusal) settle();
      else this.#onStart.add(settle);
      this.#startIfNone();
      return () => {
        this.#onStart.delete(settle);
        disconnect?.();
        pass?.end?.();
      };
    };
    return { connect };
  }

  /** A subscriber may answer with a call, and so change the status before other subscribers have heard this status. */
  #report(status: ActorStatus): void {
    if (this.refusal && status !== 'closed') return;
    this.#pendingStatuses.push(status);
    if (this.#pendingStatuses.length > 1) return;
    for (const next of this.#pendingStatuses) if (next !== this.status$.value) this.status$.next(next);
    this.#pendingStatuses.length = 0;
  }

  #startIfNone(): void {
    if (this.#current.tag === 'none' && !this.refusal) this.#subscribe();
  }

  #subscribe(): void {
    const subscription = new Subscription();
    const starting = { tag: 'starting' as const, stop: () => subscription.unsubscribe(), hasTeardown: false };
    this.#current = starting;
    this.#report('starting');
    const observer = {
      next: (actor: Actor) => this.#ready(actor, starting.stop),
      error: (error: unknown) => this.#lost(error),
      complete: () => this.#lost(actorStopped('actor', 'closed')),
    };
    const start = (): void => {
      if (subscription.closed) return;
      starting.hasTeardown = startsTeardown(() => subscription.add(this.actor$.subscribe(observer)));
    };
    if (this.#keysFreed) void this.#keysFreed.then(start);
    else start();
  }

  #ready(actor: Actor, stop: () => void): void {
    const handle = handleOf(actor);
    if (!handle) {
      stop();
      return this.#giveUp(new TypeError('supervise() takes an Observable of what spawn or attach gives.'));
    }
    this.#current = { tag: 'ready', stop, actor, handle };
    if (this.hasCalls) this.#restarts = 0;
    for (const call of this.calls) handle.take(call);
    for (const settle of this.#onStart) settle();
    this.#report('ready');
  }

  #lost(error: unknown): void {
    printIdleDeath(error);
    this.#keysFreed = keysFreed.get(error as object);
    const isWanted = !this.refusal || this.hasCalls;
    if (!isWanted || this.#restarts >= this.retries) return this.#giveUp(error);
    const delay = Math.min(FIRST_DELAY_MS * 2 ** this.#restarts, MAX_DELAY_MS);
    this.#restarts++;
    this.#current = { tag: 'resting', stop: platform.timer(() => this.#subscribe(), delay, true) };
    this.#report('starting');
  }

  #giveUp(error: unknown): void {
    this.#current = NONE;
    this.#restarts = 0;
    this.failCalls(() => error);
    for (const settle of this.#onStart) settle(error);
    this.#report('failed');
  }

  /** Calls that are waiting get their actor first. */
  override close(options: ActorCloseOptions): Promise<void> {
    const isFirst = !this.isClosing;
    const closed = super.close(options);
    if (isFirst) for (const settle of this.#onStart) settle();
    this.#report('closed');
    return closed;
  }

  protected finish(): Promise<void> {
    // An actor that may have begun its `setup` gets to run its `teardown`, as a pool's thread does.
    const mustWait = this.#current.tag === 'starting' && this.#current.hasTeardown && !this.#forced;
    const started = mustWait ? new Promise(settle => this.#onStart.add(settle)) : Promise.resolve();
    return started
      .then(() =>
        this.#current.tag === 'ready' ? this.#current.actor.close({ force: this.#forced }) : undefined,
      )
      .finally(() => {
        if (this.#current.tag !== 'none') this.#current.stop();
        this.#current = NONE;
        this.#onStart.clear();
        this.end(this.refusal!);
      });
  }

  protected force(): void {
    this.#forced = true;
    for (const settle of this.#onStart) settle();
    // `finish` reports any failure.
    if (this.#current.tag === 'ready') this.#current.actor.close({ force: true }).catch(() => {});
  }
}

/** `supervise`, for a host. */
export const superviseWith =
  (host: SupervisorHost): Supervise =>
  <T>(actor$: Observable<Actor<T>>, options?: SuperviseOptions): SupervisedActor<T> => {
    having("an actor's Observable, as spawn gives", 'subscribe')(actor$, 'actor$');
    const { retries = 5 } = validate(options, { retries: limit(0) });
    const supervisor = new Supervisor(actor$ as unknown as Observable<Actor>, retries, host);
    const status$ = given(supervisor.status$.pipe(takeWhile(status => status !== 'closed', true)));
    const actor = Object.assign(actorOf(supervisor, host.trace), { status$ });
    return Object.defineProperty(actor, RESTARTS, { value: true }) as unknown as SupervisedActor<T>;
  };
