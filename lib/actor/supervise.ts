import { BehaviorSubject, Subscription, takeWhile, type Observable } from 'rxjs';
import type { Host } from '../lifecycle/host.js';
import { targetOf } from '../lifecycle/targets.js';
import { RESTARTS } from '../live/source.js';
import { platform } from '../platform/platform.js';
import { Poller } from '../platform/poller.js';
import { soon } from '../platform/timers.js';
import type { JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import type { Actor, ActorCloseOptions } from '../task/types.js';
import { having, limit, validate } from '../task/validate.js';
import { actorOf, handleOf } from './actor.js';
import { Call, type Callee } from './call.js';
import { actorStopped, keysFreed, printIdleDeath } from './failures.js';
import { Handle, type Pass, type InTask } from './handle.js';
import { ATTACH_DEFAULTS, checkCallOptions } from './options.js';
import { startsTeardown } from './starts.js';
import type { ActorStatus, Supervise, SupervisedActor, SuperviseOptions } from './types.js';

/** The delay before the first restart, which doubles with each further one in a row. */
const FIRST_DELAY_MS = 50;
const MAX_DELAY_MS = 5000;

type SupervisorHost = Pick<Host, 'trace' | 'likelyThreadsJs'>;

/** What a supervisor has of its actor. `stop` ends the subscription, or the wait for the next. */
type Ward =
  | { tag: 'none' }
  | { tag: 'resting'; stop(): void }
  | { tag: 'starting'; stop(): void; hasTeardown: boolean }
  | { tag: 'ready'; stop(): void; actor: Actor; handle: Handle };

const NONE: Ward = { tag: 'none' };

/** Keeps one subscription to an actor's Observable. Its own calls are those that wait while there is no actor. */
class Supervisor extends Handle {
  readonly status$ = new BehaviorSubject<ActorStatus>('idle');
  readonly check = checkCallOptions;
  /** Stands for the actor in a call that waits. */
  readonly #nobody: Callee;
  /** Each is called once there is an actor, or will be none. */
  readonly #onStart = new Set<(cause?: unknown) => void>();
  readonly #reports: ActorStatus[] = [];
  #ward = NONE;
  /** How many times it has been started again since it last took a call. */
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
    this.#nobody = {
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
    const call = new Call(this.#nobody, name, targetOf(task), args, observer);
    if (!call.open(options, this.refusal?.(name)) || !call.wait(options)) return call;
    this.take(call);
    call.liveArguments?.subscribe();
    return call;
  }

  take(call: Call): void {
    if (this.refusal) return call.failSoon(this.refusal(call.name));
    const handle = this.#readyForCall();
    if (handle) return handle.take(call);
    call.moveTo(this);
    this.#wake();
  }

  /** The actor's handle, if a new call can go there without overtaking one that waits. */
  #readyForCall(): Handle | undefined {
    if (this.#ward.tag !== 'ready' || this.refusal || this.hasCalls) return undefined;
    this.#restarts = 0;
    return this.#ward.handle;
  }

  /** As an argument it starts, and the task's calls wait in their port until it is ready. */
  pass(inTask: InTask | undefined): Pass {
    this.#wake();
    const connect: Pass['connect'] = (port, listener) => {
      let pass: Pass | undefined;
      let disconnect: (() => void) | undefined;
      const settle = (cause?: unknown): void => {
        this.#onStart.delete(settle);
        if (this.#ward.tag !== 'ready' || this.refusal) return listener.gone(cause);
        this.#restarts = 0;
        try {
          pass = this.#ward.handle.pass(inTask);
          disconnect = pass.connect(port, listener);
        } catch (error) {
          // Its task may be in the middle of being sent.
          soon(() => listener.refused(error));
        }
      };
      if (this.#ward.tag === 'ready' || this.refusal) settle();
      else this.#onStart.add(settle);
      this.#wake();
      return () => {
        this.#onStart.delete(settle);
        disconnect?.();
        pass?.end?.();
      };
    };
    return { connect };
  }

  /** A subscriber may answer with a call, and so change the status before the others have heard this one. */
  #report(status: ActorStatus): void {
    if (this.refusal && status !== 'closed') return;
    this.#reports.push(status);
    if (this.#reports.length > 1) return;
    for (const next of this.#reports) if (next !== this.status$.value) this.status$.next(next);
    this.#reports.length = 0;
  }

  #wake(): void {
    if (this.#ward.tag === 'none' && !this.refusal) this.#subscribe();
  }

  #subscribe(): void {
    const subscription = new Subscription();
    const starting = { tag: 'starting' as const, stop: () => subscription.unsubscribe(), hasTeardown: false };
    this.#ward = starting;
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
    this.#ward = { tag: 'ready', stop, actor, handle };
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
    this.#ward = { tag: 'resting', stop: platform.timer(() => this.#subscribe(), delay, true) };
    this.#report('starting');
  }

  #giveUp(error: unknown): void {
    this.#ward = NONE;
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
    const mustWait = this.#ward.tag === 'starting' && this.#ward.hasTeardown && !this.#forced;
    const started = mustWait ? new Promise(settle => this.#onStart.add(settle)) : Promise.resolve();
    return started
      .then(() => (this.#ward.tag === 'ready' ? this.#ward.actor.close({ force: this.#forced }) : undefined))
      .finally(() => {
        if (this.#ward.tag !== 'none') this.#ward.stop();
        this.#ward = NONE;
        this.#onStart.clear();
        this.end(this.refusal!);
      });
  }

  protected force(): void {
    this.#forced = true;
    for (const settle of this.#onStart) settle();
    // `finish` reports any failure.
    if (this.#ward.tag === 'ready') this.#ward.actor.close({ force: true }).catch(() => {});
  }
}

/** `supervise`, for a host. */
export const superviseWith =
  (host: SupervisorHost): Supervise =>
  <T>(actor$: Observable<Actor<T>>, options?: SuperviseOptions): SupervisedActor<T> => {
    having("an actor's Observable, as spawn gives", 'subscribe')(actor$, 'actor$');
    const { retries = 5 } = validate(options, { retries: limit(0) });
    const supervisor = new Supervisor(actor$ as unknown as Observable<Actor>, retries, host);
    const status$ = supervisor.status$.asObservable().pipe(takeWhile(status => status !== 'closed', true));
    const actor = Object.assign(actorOf(supervisor, host.trace), { status$ });
    return Object.defineProperty(actor, RESTARTS, { value: true }) as unknown as SupervisedActor<T>;
  };
