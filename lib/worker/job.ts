import { platform, within } from '../platform/platform.js';
import type { JobEndpoint, ReceivedJob } from '../transport/protocol/endpoint.js';
import { Flag, type Carried } from '../transport/protocol/jobs.js';
import { ReplyKind, type Fault } from '../transport/protocol/replies.js';
import { soon } from '../platform/timers.js';
import { asObservable, isObject, type Subscribable } from '../values/kinds.js';
import { locateUnsendable } from '../values/locate.js';
import { registered, state } from '../values/marks.js';
import { isMovable } from '../values/moves.js';
import { Unreadable, type Copy } from '../values/parcel.js';
import { sealError } from '../values/sealed-error.js';
import { isStream, iterate } from '../values/streams.js';
import { flatten, unsendable, type Check, type Thrown } from '../values/thrown.js';
import { CarriedRun } from './carried-run.js';
import { callIn, Context, type Running } from './context.js';
import { CopiedResult } from './copied-result.js';
import { explainOuterVariable } from './inline.js';
import { Iteration } from './iteration.js';
import { LiveEnds, type LiveJob } from './live/live-ends.js';
import { Observer } from './observe.js';
import { noteTaskBegan, noteTaskEnded } from './task-watchers.js';
import type { TaskFunction, Tasks } from './tasks.js';
import type { Leftovers } from './leftovers.js';

/** What a task returns to end its stream with no last value. */
export const NO_RESULT = Symbol();

/** The thread that a job runs on. */
export interface WorkerScope {
  readonly threadIndex: number;
  readonly tasks: Tasks;
  /** Where to find what `carry.task` names, if not among `tasks`. */
  readonly carriers?: Tasks;
  /** The `Carried` of the task that this actor was given to, for the calls which that task makes. */
  readonly carried?: unknown;
  readonly state: unknown;
  /** Throws for a value that this thread can't send. */
  readonly check?: Check;
  /** Counts a task that is about to end towards the thread's recycling limits. */
  countTask(): void;
  readonly leftovers?: Leftovers;
  /** Has the thread terminated once the task that is ending has ended. Only a pool's thread can be replaced so. */
  readonly condemn?: () => void;
}

/** An instance of a registered class is sent as a value, even if it can be iterated. */
const isUnregisteredIterable = (value: object): boolean =>
  Symbol.iterator in value && !registered.has(Object.getPrototypeOf(value) as object);

/** A job on its worker, from its call to its last reply. */
export class WorkerJob implements Running, LiveJob {
  ended = false;
  live: LiveEnds | undefined;
  #context!: Context;
  #startedAt = 0;
  #cancelled = false;
  /** Set once the job's ending is known, though the last reply may not have been sent. */
  #ending = false;
  #controller: AbortController | undefined;
  #observer: Observer | undefined;
  #iteration: Iteration | undefined;
  #carried: CarriedRun | undefined;
  #copiedResult: CopiedResult | undefined;

  constructor(
    private readonly worker: WorkerScope,
    private readonly endpoint: JobEndpoint,
    private readonly spec: ReceivedJob,
    private readonly onEnd: (time: number) => void,
  ) {}

  /** @returns a promise if the task must be loaded first, which resolves when it has been called */
  start(): Promise<void> | void {
    const { endpoint } = this;
    const { tasks } = this.worker;
    const { target, flags, live, unreadable, expiresAt } = this.spec;
    noteTaskBegan();
    this.worker.leftovers?.opened();
    if (this.isCancelled()) return this.#finish(ReplyKind.End);
    if (unreadable) return this.#abandon('arguments', unreadable.error);
    if (expiresAt && platform.now() > expiresAt) return this.#abandon('expired');
    try {
      if (live) this.live = new LiveEnds(this, endpoint, this.spec);
    } catch (error) {
      return this.#abandon('arguments', error);
    }
    this.#startedAt = platform.now();
    endpoint.begin?.(this.#startedAt);
    // Before the task is loaded, so that a timeout covers a load that never ends.
    if (flags & Flag.Announce) endpoint.send(ReplyKind.Start, this.#startedAt);
    const task = tasks.find(target);
    if (task) return this.#begin(task);
    return tasks.load(target).then(
      loaded => {
        if (!loaded) this.#abandon('unknown');
        else if (this.isCancelled()) this.#finish(ReplyKind.End);
        else this.#begin(loaded);
      },
      (error: unknown) => this.#abandon('load', error),
    );
  }

  #begin(task: TaskFunction): void {
    const carried = this.spec.carried ?? this.worker.carried;
    if (carried === undefined) return this.#call(task);
    if (carried instanceof Unreadable) return this.#abandon('arguments', carried.error);
    const [name, value] = Array.from(Object(carried) as Carried);
    const carrier = (this.worker.carriers ?? this.worker.tasks).named.get(name as string);
    if (!carrier)
      return this.#abandon(
        'load',
        new Error(
          `carry.task names "${typeof name === 'string' ? name : ''}", which the module does not export.`,
        ),
      );
    const begin = (): void => (this.isCancelled() ? this.#finish(ReplyKind.End) : this.#call(task));
    this.#carried = new CarriedRun();
    this.#carried.start(carrier, value, begin, (...ending) => this.#reply(...ending));
  }

  /** Goes back into the task's context, from a message or a turn of the event loop. */
  #resume(step: () => void): void {
    within(this.#carried?.context, step);
  }

  #call(task: TaskFunction): void {
    const context = new Context(this, this.worker.state, this.worker.threadIndex);
    this.#context = context;
    if (this.spec.flags & Flag.TellRunning) this.endpoint.send(ReplyKind.Running, undefined);
    try {
      this.#follow(callIn(context, task, context, this.spec.args));
    } catch (error) {
      this.#throw(error);
    }
  }

  /** Follows what the task returned to its end. */
  #follow(value: unknown): void {
    if (!isObject(value))
      return value === NO_RESULT ? this.#finish(ReplyKind.End) : this.#finish(ReplyKind.Result, value);
    const shape = value as Partial<PromiseLike<unknown> & Generator & AsyncGenerator>;
    if (typeof shape.then === 'function') {
      return this.#failIfRejected(Promise.resolve(value as unknown).then(settled => this.#follow(settled)));
    }
    if (state.marks?.has(value) && isMovable(value)) return this.#finish(ReplyKind.Result, value);
    const observable = asObservable(value);
    if (observable) return this.#observe(observable);
    const hasNext = typeof shape.next === 'function';
    const isGenerator = hasNext && typeof shape.throw === 'function';
    if (isStream(value)) this.#iterate(iterate(value), true, isGenerator);
    else if (isGenerator || (hasNext && isUnregisteredIterable(value)))
      this.#iterate(value as Generator, false, true);
    else this.#finish(ReplyKind.Result, value);
  }

  #failIfRejected(work: Promise<void>): void {
    work.catch((error: unknown) => this.#throw(error));
  }

  /** @param returnsResult whether the iterator's return value is the task's result */
  #iterate(
    iterator: Iterator<unknown> | AsyncIterator<unknown>,
    async: boolean,
    returnsResult: boolean,
  ): void {
    this.#iteration = new Iteration(iterator, async, this.endpoint, {
      isCancelled: () => this.isCancelled(),
      resume: step => this.#resume(step),
      begin: run => callIn(this.#context, run, undefined, []),
      emit: value => this.#emit(value),
      done: value =>
        returnsResult && value !== undefined
          ? this.#finish(ReplyKind.Result, value)
          : this.#finish(ReplyKind.End),
      failed: error => this.#throw(error),
    });
    this.#iteration.read();
  }

  #observe(source: Subscribable): void {
    // The job ends once the stack has unwound, as the source may still have teardown to add.
    const complete = (): void => {
      observer.unsubscribe();
      soon(() => (observer.failure ? this.#throw(observer.failure.error) : this.#finish(ReplyKind.End)));
    };
    const observer = new Observer(
      value => {
        if (observer.closed) this.endpoint.discard?.(value);
        else this.progress(value);
        if (this.#cancelled) complete();
      },
      error => {
        if (!observer.closed) observer.failure = { error };
        complete();
      },
      complete,
    );
    this.#observer = observer;
    if (this.isCancelled()) observer.complete();
    else callIn(this.#context, () => observer.observe(source), undefined, []);
  }

  progress(value: unknown): void {
    const { endpoint } = this;
    if (this.ended) return endpoint.discard?.(value);
    if (!endpoint.hasCredit()) endpoint.awaitCredit(Infinity, () => this.isCancelled());
    this.#emit(value);
  }

  #emit(value: unknown): void {
    if (this.isCancelled()) return this.endpoint.discard?.(value);
    try {
      this.endpoint.send(ReplyKind.Progress, value, this.spec.flags);
    } catch (error) {
      this.fault('progress', error, value);
    }
  }

  isCancelled(): boolean {
    if (this.#cancelled) return true;
    this.#cancelled = !this.ended && this.endpoint.cancelled();
    return this.#cancelled;
  }

  signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isCancelled()) this.#abort(this.#controller);
    return this.#controller.signal;
  }

  #abort(controller: AbortController): void {
    const { leftovers } = this.worker;
    if (leftovers) leftovers.abort(controller);
    else controller.abort();
  }

  /** Call after a message, which may have brought credit or a cancellation. The task may be on the stack. */
  reactSoon(): void {
    soon(() => {
      if (!this.ended) this.#resume(() => this.#react());
    });
  }

  #react(): void {
    if (this.#iteration) soon(() => this.#iteration!.wake());
    if (!this.isCancelled()) return;
    // Asking for the signal of a cancelled job fires that signal.
    this.signal();
    this.live?.interrupt();
    this.#observer?.complete();
  }

  /** Fails the task, and asks its function to stop. The pool terminates the thread if the function goes on. */
  fault(kind: Fault['kind'], error?: unknown, value?: unknown): void {
    if (this.ended) return;
    const advice = locateUnsendable(value, kind === 'callback' ? 'args' : kind);
    this.endpoint.send(ReplyKind.Fault, {
      kind,
      advice,
      cause: sealError(error, this.worker.check),
      started: this.#context !== undefined,
    } satisfies Fault);
    this.#cancelled = true;
  }

  #abandon(kind: Fault['kind'], error?: unknown): void {
    this.fault(kind, error);
    this.#finish(ReplyKind.End);
  }

  #throw(error: unknown): void {
    explainOuterVariable(this.spec.target, error);
    this.#finish(ReplyKind.Throw, error);
  }

  #finish(kind: ReplyKind, value?: unknown): void {
    if (!this.#carried) return this.#reply(kind, value);
    if (kind === ReplyKind.Result && isObject(value))
      this.#copiedResult = new CopiedResult(this.endpoint, value, this.spec.flags, this.worker.check);
    this.#carried.end(kind, value);
  }

  #reply(kind: ReplyKind, value: unknown): void {
    const { leftovers, condemn } = this.worker;
    if (this.#ending || leftovers?.halted) return;
    this.#ending = true;
    const mayLeaveSomething = this.#controller !== undefined || leftovers?.hasNewChildren;
    if (!mayLeaveSomething || !this.isCancelled()) return this.#sendEnding(kind, value);
    // A task may see its cancellation, and end, before the message comes that would fire its signal.
    this.#resume(() => this.signal());
    if (!condemn || !leftovers?.hasNewChildren) return this.#sendEnding(kind, value);
    leftovers.findStrays(found => {
      if (found) condemn();
      this.#sendEnding(kind, value);
    });
  }

  #sendEnding(kind: ReplyKind, given: unknown): void {
    const value = kind === ReplyKind.Throw ? flatten(given, this.worker.check) : given;
    const now = platform.now();
    const startedAt = this.#startedAt || now;
    noteTaskEnded(this);
    this.worker.countTask();
    // Records any cancellation while that can still be read: a late call of a callback is no mistake after a cancel.
    if (this.live) this.isCancelled();
    const finish = (copy?: Copy): void =>
      this.endpoint.finish(kind, value, this.spec.flags, now - startedAt, startedAt, copy);
    // The function that `carry.task` names may have thrown after the task returned.
    if (kind !== ReplyKind.Result) this.#copiedResult?.discard();
    try {
      if (kind === ReplyKind.Result && this.#copiedResult) this.#copiedResult.send(finish);
      else finish();
    } catch (error) {
      if (kind === ReplyKind.Throw) this.fault('thrown', unsendable((value as Thrown).value, error));
      else this.fault('result', error, value);
      this.endpoint.finish(ReplyKind.End, undefined, 0, now - startedAt, startedAt);
    }
    this.ended = true;
    this.live?.interrupt();
    this.worker.leftovers?.closed();
    this.onEnd(now);
  }
}
