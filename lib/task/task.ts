import type { Observable, Subscriber, TeardownLogic } from 'rxjs';
import type {
  CallOptions,
  Executor,
  JobHandle,
  Startable,
  TaskCall,
  TaskName,
  TaskObserver,
} from './executor.js';
import { GivenObservable } from './given-observable.js';
import { TaskIterator } from './iterator.js';
import { feeding, PromiseObserver, SubscriberObserver, View, withoutResult, type Sink } from './observers.js';
import { TASK_RULES, type TaskOptions } from './options.js';
import { isRunning, StateObserver } from './state-observer.js';
import type { Task } from './types.js';
import { validate } from './validate.js';

const NO_OPTIONS: TaskOptions = {};

/** A task's `result$`, `progress$`, `events$` or `state$`. */
export class TaskView<Value> extends GivenObservable<Value> {
  constructor(
    readonly task: ColdTask,
    subscribe: (subscriber: Subscriber<unknown>) => TeardownLogic,
    startable?: () => Startable,
  ) {
    super(subscribe, startable);
  }
}

/** The class behind `Task`. It only describes a call: all state belongs to a subscription. */
export class ColdTask extends GivenObservable<unknown> implements Task {
  readonly #executor: Executor;
  readonly #call: TaskCall;
  /** Private fields can't be reached through a `Proxy`, such as Vue puts around state. A function gets through. */
  private readonly unwrap = (): ColdTask => this;

  constructor(executor: Executor, task: TaskName, args: unknown[], options: TaskOptions = NO_OPTIONS) {
    super(ColdTask.#subscribe);
    this.#executor = executor;
    this.#call = {
      task,
      args,
      options,
      name: options.name ?? (typeof task === 'string' ? task : task.name || 'inline'),
    };
  }

  /** Shared by every task, as RxJS calls it with the Observable as `this`. */
  static #subscribe(this: Observable<unknown>, subscriber: Subscriber<unknown>): TeardownLogic {
    return (this as ColdTask).unwrap().#serve(subscriber, View.Values);
  }

  /** How many tasks like this one keep its pool full. */
  static capacityOf(task: ColdTask): number {
    return task.unwrap().#executor.capacity();
  }

  /** Runs a task for an observer that needs more than RxJS offers. */
  static start(task: ColdTask, observer: TaskObserver, carried?: CallOptions['carried']): JobHandle {
    const [self, call] = [task.unwrap(), task.unwrap().#call];
    return self.#executor.start(
      carried ? { ...call, options: { ...call.options, carried } } : call,
      observer,
    );
  }

  static startable(task: ColdTask): Startable {
    const self = task.unwrap();
    return { call: self.#call, start: observer => self.#start(observer) };
  }

  #start(observer: TaskObserver): JobHandle {
    return this.#executor.start(this.#call, observer);
  }

  /** Runs the task, and gives one view of it to a subscriber, or to a reader that `holds` it back. */
  #show(sink: Sink, view: View, holds?: boolean): JobHandle {
    if (view !== View.State) return this.#start(new SubscriberObserver(sink, view, holds));
    const observer = new StateObserver(new SubscriberObserver(sink, View.Values, holds));
    const job = this.#start(observer);
    observer.queued();
    return job;
  }

  #serve(subscriber: Subscriber<unknown>, view: View): TeardownLogic {
    if (subscriber.closed) return;
    const job = this.#show(subscriber, view);
    // A function, for the reason that `unwrap` is one: the subscription may be kept in reactive state too.
    return () => job.unsubscribe();
  }

  #view<Value>(view: View): TaskView<Value> {
    const subscribe = (subscriber: Subscriber<unknown>): TeardownLogic => this.#serve(subscriber, view);
    // With one value, there is no pace to set.
    if (view === View.Result) return new TaskView(this, subscribe);
    // Progress alone is passed on untouched, so another task can take it as it was sent.
    const start = (reader: TaskObserver): JobHandle =>
      view === View.Progress
        ? this.#start(withoutResult(reader))
        : this.#show(feeding(reader), view, reader.holds);
    const isStale = view === View.State ? isRunning : undefined;
    return new TaskView(this, subscribe, () => ({ call: this.#call, start, isStale }));
  }

  get result$(): Task['result$'] {
    return this.unwrap().#view(View.Result);
  }

  get progress$(): Task['progress$'] {
    return this.unwrap().#view(View.Progress);
  }

  get events$(): Task['events$'] {
    return this.unwrap().#view(View.Events);
  }

  get state$(): Task['state$'] {
    return this.unwrap().#view(View.State);
  }

  result(misplaced?: unknown): Promise<unknown> {
    if (misplaced !== undefined)
      throw new TypeError('result() takes no options. Use .with(options).result()');
    return new Promise((resolve, reject) => {
      this.unwrap().#start(new PromiseObserver(resolve, reject));
    });
  }

  with(options: TaskOptions): Task {
    const set = validate(options, TASK_RULES);
    const self = this.unwrap();
    self.#executor.check?.(set);
    const { task, args, options: before } = self.#call;
    return new ColdTask(self.#executor, task, args, { ...before, ...set });
  }

  override [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return new TaskIterator(ColdTask.startable(this));
  }
}

/** The way to read it at a pace of one's own, if it has one. */
export const startableOf = (source: unknown): Startable | undefined =>
  source instanceof ColdTask
    ? ColdTask.startable(source)
    : source instanceof GivenObservable
      ? source.startable?.()
      : undefined;
