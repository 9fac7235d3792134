import { BUSY_JOBS } from '../connection/connection.js';
import { targetOf } from '../host/targets.js';
import { platform } from '../platform/platform.js';
import { deadline } from '../scheduling/timers.js';
import type { Executor, JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import type { TaskOptions } from '../task/options.js';
import type { ActorCloseOptions } from '../task/types.js';
import { Call, type CallOwner } from './call.js';
import { actorStopped } from './failures.js';
import { checkCallOptions, refuseFiniteGrace } from './options.js';

type Callee = Omit<CallOwner, 'released'>;
type Refusal = (name: string) => Error;

const NEVER_SENT: JobHandle = { unsubscribe() {}, hold() {} };

/** Makes a call of each subscription to an actor or one of its references, and sends it over a connection. */
export class Calls implements Executor {
  /** How many have a subscriber, those on its references included. */
  open = 0;
  /** Once it is set, every new call fails with what it gives. */
  refusal: Refusal | undefined;
  /**
   * Set once the program's end has stopped the actor. A later call comes from something that would not have kept the
   * program alive, such as an unreferenced timer. It is left unanswered, as a failure could change the exit code.
   */
  programEnded = false;
  /** Called when the last open call has been released. */
  onIdle: (() => void) | undefined;
  /** Each is called when the actor has gone. */
  readonly onEnd: Set<() => void>;
  readonly owner: CallOwner;
  readonly #keepAlive = platform.keepAlive();

  /** @param reference which of the actor's references the calls are on, and the calls of the actor itself */
  constructor(
    callee: Callee,
    readonly reference?: { id: number; of: Calls },
  ) {
    this.owner = { ...callee, released: () => this.#count(-1) };
    this.onEnd = reference?.of.onEnd ?? new Set();
  }

  #count(change: 1 | -1): void {
    this.open += change;
    if (this.reference) this.reference.of.#count(change);
    else this.#keepAlive(this.open > 0);
    if (this.open === 0) this.onIdle?.();
  }

  get refusing(): Refusal | undefined {
    return this.refusal ?? this.reference?.of.refusal;
  }

  capacity(): number {
    return BUSY_JOBS;
  }

  check(options: TaskOptions): void {
    checkCallOptions(options);
    if (!this.owner.outlasted) refuseFiniteGrace(options.grace);
  }

  start({ task, name, args, options }: TaskCall, observer: TaskObserver): JobHandle {
    if ((this.reference?.of ?? this).programEnded) return NEVER_SENT;
    const call = new Call(this.owner, name, targetOf(task), args, observer);
    if (this.reference) call.ref = this.reference.id;
    this.#count(1);
    if (call.open(options, this.refusing?.(name))) call.send();
    return call;
  }

  /** Fails the open calls, once the stack has unwound, and refuses later ones. */
  end(refusal: Refusal, errorFor = refusal): void {
    const { owner, reference } = this;
    this.refusal = refusal;
    for (const call of owner.connection.jobs())
      if (call.observer && (!reference || call.owner === owner)) call.failSoon(errorFor(call.name));
    if (!reference) for (const callback of this.onEnd) callback();
  }

  /**
   * Refuses new calls, and waits for the open ones, or fails them, as the options say.
   * @param giveUp fails them
   */
  drain({ force, timeout = Infinity }: ActorCloseOptions, giveUp: () => void): Promise<void> {
    this.refusal ??= name => actorStopped(name, 'closed');
    if (force) giveUp();
    if (this.open === 0) return Promise.resolve();
    const clear = timeout < Infinity ? deadline(platform.now() + timeout, giveUp) : undefined;
    const before = this.onIdle;
    return new Promise<void>(resolve => (this.onIdle = () => resolve(before?.()))).finally(clear);
  }
}
