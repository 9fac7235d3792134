// An addon's asynchronous work. If its thread ends first, its callback can't run, and most addons then abort.
import { AsyncResource, createHook } from 'node:async_hooks';
import { setTimeout } from 'node:timers';
import { inspect } from 'node:util';
import { builtIn } from '../common/built-in.js';

// Taken now, as a task may fake it.
const startTimer = setTimeout;

/** An addon's listener looks like work that never ends. What no task awaits is taken for one after this long. */
const WRITE_OFF_MS = 1000;
/** Work calls back once, and its finalizer may too. Whatever calls back this often is a listener. */
const LISTENER_CALLS = 3;
/** A listener that has called back counts as work until it has been silent for this long. */
const SILENCE_MS = 250;
/** How many resources that are not in flight are remembered, in case they call back. */
const MAX_REMEMBERED = 1024;

/** Nothing else tells a promise's state without running a continuation. */
const isPending = (promise: Promise<unknown>): boolean =>
  /^Promise {\s+<pending>/.test(inspect(promise, { depth: 0, customInspect: false, colors: false }));

export interface WorkListener {
  began(): void;
  ended(): void;
}

/** Counts the asynchronous resources that are not Node's own. It slows promises, so it waits for the first addon. */
export class AddonWork {
  /** Set while an addon loads. What it makes then is for its own housekeeping, as in every addon built by napi-rs. */
  loading = false;
  /** For each resource in flight, how often it has called back. */
  readonly #inFlight = new Map<number, number>();
  /** The same for those that have been in flight, oldest first. */
  readonly #remembered = new Map<number, number>();
  readonly #silences = new Map<number, NodeJS.Timeout>();
  /** Those that began since the thread was last idle. */
  readonly #unclaimed = new Set<number>();
  /** The promises that stand for work with no resource of its own, by ids below zero. */
  readonly #promised = new Map<number, Promise<unknown>>();
  #lastPromiseId = 0;
  /** Those that the call in progress has made. */
  #madeByCall: number[] | undefined;

  constructor(private readonly listener: WorkListener) {
    const { asyncWrapProviders } = builtIn('async_hooks') as unknown as { asyncWrapProviders: object };
    const own = new Set([
      ...Object.keys(asyncWrapProviders),
      'Timeout',
      'Immediate',
      'TickObject',
      'Microtask',
    ]);
    const callbacks = {
      // From Node 24 on, this spares promises the hook.
      trackPromises: false,
      init: (id: number, type: string, _trigger: number, resource: object) => {
        if (!own.has(type) && !(resource instanceof AsyncResource) && !this.loading) this.#made(id);
      },
      before: (id: number) => this.#callingBack(id),
      after: (id: number) => this.#calledBack(id),
    };
    createHook(callbacks).enable();
  }

  /** Call before an addon's function, and pass what it gives to `endCall`. */
  beginCall(): number[] | undefined {
    const outer = this.#madeByCall;
    this.#madeByCall = undefined;
    return outer;
  }

  /** @returns what the function's caller is to get */
  endCall(outer: number[] | undefined, result: unknown): unknown {
    const made = this.#madeByCall;
    this.#madeByCall = outer;
    if (!(result instanceof Promise) || made?.length === 1) return result;
    if (!made) return this.#followPromise(result);
    // One of them stands for the promise. Any that outlasts it is a listener, such as a watcher's.
    return result.finally(() => this.#writeOff(made));
  }

  /** For an addon that polls a socket by itself, as zeromq does. It aborts if its thread ends while it owes an answer. */
  #followPromise(promise: Promise<unknown>): Promise<unknown> {
    this.#lastPromiseId--;
    const id = this.#lastPromiseId;
    this.#promised.set(id, promise);
    this.#begin(id, 0);
    this.#unclaimed.add(id);
    return promise.finally(() => this.#end(id));
  }

  /** For a thread whose promises are starved, and so can't say themselves that they have settled. */
  endSettled(): void {
    for (const [id, promise] of this.#promised) if (!isPending(promise)) this.#end(id);
  }

  /** Call when no task is open. Work that is merely slow to finish, such as opening a database, gets `ms`. */
  idle(ms = WRITE_OFF_MS): void {
    if (this.#unclaimed.size === 0) return;
    const left = [...this.#unclaimed];
    this.#unclaimed.clear();
    startTimer(() => this.#writeOff(left), ms).unref();
  }

  #made(id: number): void {
    this.#begin(id, 0);
    this.#unclaimed.add(id);
    this.#madeByCall ??= [];
    this.#madeByCall.push(id);
  }

  #begin(id: number, calls: number): void {
    this.#inFlight.set(id, calls);
    this.listener.began();
  }

  #callingBack(id: number): void {
    const calls = this.#remembered.get(id);
    if (calls === undefined) return;
    this.#remembered.delete(id);
    this.#begin(id, calls);
  }

  #calledBack(id: number): void {
    const calls = this.#inFlight.get(id);
    if (calls === undefined) return;
    this.#inFlight.set(id, calls + 1);
    // A callback that no call surrounds may start more work, and no `endCall` would drop the list.
    this.#madeByCall = undefined;
    if (calls + 1 < LISTENER_CALLS) this.#end(id);
    else this.#endAfterSilence(id);
  }

  #endAfterSilence(id: number): void {
    const timer = this.#silences.get(id)?.refresh();
    if (timer) return;
    const end = (): void => {
      this.#silences.delete(id);
      this.#end(id);
    };
    this.#silences.set(id, startTimer(end, SILENCE_MS).unref());
  }

  #writeOff(ids: number[]): void {
    for (const id of ids) if (!this.#silences.has(id)) this.#end(id);
  }

  #end(id: number): void {
    const calls = this.#inFlight.get(id);
    if (calls === undefined) return;
    this.#inFlight.delete(id);
    this.#unclaimed.delete(id);
    if (!this.#promised.delete(id)) this.#remembered.set(id, calls);
    if (this.#remembered.size > MAX_REMEMBERED)
      this.#remembered.delete(this.#remembered.keys().next().value!);
    this.listener.ended();
  }
}
