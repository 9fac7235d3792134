import { BUSY_JOBS } from '../transport/port/connection.js';
import type { PortLike } from '../transport/port/session.js';
import { platform } from '../platform/platform.js';
import { deadline, soon } from '../platform/timers.js';
import type { Executor, JobHandle, TaskCall, TaskObserver } from '../task/executor.js';
import type { TaskOptions } from '../task/options.js';
import type { ActorCloseOptions } from '../task/types.js';
import type { Call } from './call.js';
import { actorStopped } from './failures.js';

/** Gives the error of a call, by its name. */
export type Refusal = (name: string) => Error;

/**
 *     open ──▶ draining ──▶ gone
 *       └────────────────────▲
 *
 * While a handle drains, new calls are refused, open calls go on, and references can still be released.
 */
type State = { tag: 'open' } | { tag: 'draining' | 'gone'; refusal: Refusal };

/** Runs a callback in the context in which a task was subscribed. */
export type InTask = (callback: () => void) => void;

/** What becomes of the port of an actor that is an argument. */
export interface PortListener {
  /** The actor has gone. @param cause why the actor could not be started */
  gone(cause?: unknown): void;
  refused(error: unknown): void;
}

/** An actor that is an argument of one subscription. */
export interface Pass {
  /** Has the actor serve a port, as the job is sent. @returns a function that disconnects the port */
  connect: (port: PortLike, listener: PortListener) => () => void;
  /** The job has ended, sent or not. */
  end?(): void;
}

/** What stands behind every `Actor`, whether it was spawned, attached, supervised or returned as a reference. */
export abstract class Handle implements Executor {
  #state: State = { tag: 'open' };
  /** The calls that have a subscriber, including calls on the actor's references. */
  readonly #calls = new Set<Call>();
  /** How many references have a `close()` that has not settled. The actor's `close()` waits for them, as for calls. */
  #closingReferences = 0;
  #closed: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;
  readonly #keepAlive = platform.keepAlive();

  /** @param parent for a reference, the handle of its actor */
  constructor(protected readonly parent?: Handle) {}

  abstract check(options: TaskOptions): void;
  abstract start(call: TaskCall, observer: TaskObserver): JobHandle;
  /** Takes over a call that has been waiting with a supervisor. */
  abstract take(call: Call): void;
  /**
   * For a subscription that has this actor as an argument. It throws if the actor can't be passed on.
   * @param inTask absent for a hook
   */
  abstract pass(inTask: InTask | undefined): Pass;
  /** The rest of `close()`, once no call is open. */
  protected abstract finish(): Promise<void> | void;
  /** Makes `finish` wait for nothing. The open calls are failed next. */
  protected abstract force(): void;

  capacity(): number {
    return BUSY_JOBS;
  }

  get state(): State['tag'] {
    return this.parent?.state === 'gone' ? 'gone' : this.#state.tag;
  }

  /** Set when new calls are to fail. */
  get refusal(): Refusal | undefined {
    return this.#state.tag === 'open' ? this.parent?.refusal : this.#state.refusal;
  }

  get hasCalls(): boolean {
    return this.#calls.size > 0;
  }

  /** In subscription order. The set is live, so a loop over it reaches the calls that are added meanwhile. */
  protected get calls(): ReadonlySet<Call> {
    return this.#calls;
  }

  add(call: Call): void {
    this.#calls.add(call);
    if (this.parent) this.parent.add(call);
    else this.#reactToBusyChange();
  }

  remove(call: Call): void {
    this.#calls.delete(call);
    this.parent?.remove(call);
    this.#reactToBusyChange();
  }

  readonly #closedError: Refusal = name => actorStopped(name, this.parent ? 'released' : 'closed');

  #countClosingReference(change: 1 | -1): void {
    this.#closingReferences += change;
    this.#reactToBusyChange();
  }

  get #isBusy(): boolean {
    return this.#calls.size > 0 || this.#closingReferences > 0;
  }

  #reactToBusyChange(): void {
    if (!this.parent) this.#keepAlive(this.#isBusy);
    if (this.#isBusy || !this.#onDrained) return;
    // Not at once, as the last call's subscriber has yet to hear its result, and may close a reference.
    soon(() => {
      if (!this.#isBusy) this.#onDrained?.();
    });
  }

  #drainAndFinish(): Promise<void> {
    const { parent } = this;
    const finished = new Promise<void>(resolve => {
      this.#onDrained = resolve;
    }).then(() => {
      this.#onDrained = undefined;
      return this.finish();
    });
    if (!parent) return finished;
    parent.#countClosingReference(1);
    return finished.finally(() => parent.#countClosingReference(-1));
  }

  /** A repeat gives the same promise, and may hurry the close. */
  close({ force, timeout = Infinity }: ActorCloseOptions): Promise<void> {
    if (this.#state.tag === 'open') this.#state = { tag: 'draining', refusal: this.#closedError };
    this.#closed ??= this.#drainAndFinish();
    if (force) this.#cutShort();
    else if (timeout < Infinity) {
      const clear = deadline(platform.now() + timeout, () => this.#cutShort());
      this.#closed.then(clear, clear);
    }
    this.#reactToBusyChange();
    return this.#closed;
  }

  get isClosing(): boolean {
    return this.#closed !== undefined;
  }

  /** Whether its actor still runs calls, which includes the open calls while the handle drains. */
  get isServing(): boolean {
    return this.state === 'open' || (this.state === 'draining' && this.#onDrained !== undefined);
  }

  #cutShort(): void {
    this.force();
    this.failCalls(this.#closedError);
  }

  /** Each subscriber hears once the stack has unwound. */
  protected failCalls(errorFor: (name: string) => unknown): void {
    for (const call of [...this.#calls]) call.failSoon(errorFor(call.name));
  }

  /**
   * Refuses later calls, and fails the open calls.
   * @returns false if the handle had gone already
   */
  end(refusal: Refusal, errorFor = refusal): boolean {
    if (this.#state.tag === 'gone') return false;
    this.#state = { tag: 'gone', refusal };
    this.failCalls(errorFor);
    return true;
  }
}
