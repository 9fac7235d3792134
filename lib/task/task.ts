import { Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import type {
  CallOptions,
  Executor,
  JobHandle,
  Startable,
  TaskCall,
  TaskName,
  TaskObserver,
} from './executor.js';
import { offerToEveryRxJs } from './interop.js';
import { TaskIterator } from './iterator.js';
import { PromiseObserver, SubscriberObserver, View, withoutResult } from './observers.js';
import { TASK_RULES, type TaskOptions } from './options.js';
import { Paced } from './paced.js';
import type { Task, TaskEvent } from './types.js';
import { validate } from './validate.js';

const NO_OPTIONS: TaskOptions = {};

/** The class behind `Task`. It only describes a call: all state belongs to a subscription. */
export class ColdTask extends Observable<unknown> implements Task {
  readonly #executor: Executor;
  readonly #call: TaskCall;
  /** Private fields can't be reached through a `Proxy`, such as Vue puts around state. A function gets through. */
  private readonly unwrap = (): ColdTask => this;

  constructor(executor: Executor, task: TaskName, args: unknown[], options: TaskOptions = NO_OPTIONS) {
    super(ColdTask.#subscribe);
    offerToEveryRxJs(ColdTask.prototype);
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

  #serve(subscriber: Subscriber<unknown>, view: View): TeardownLogic {
    if (subscriber.closed) return;
    const job = this.#start(new SubscriberObserver(subscriber, view));
    // A function, for the reason that `unwrap` is one: the subscription may be kept in reactive state too.
    return () => job.unsubscribe();
  }

  get result$(): Observable<unknown> {
    return new Observable(subscriber => this.unwrap().#serve(subscriber, View.Result));
  }

  get progress$(): Task['progress$'] {
    const self = this.unwrap();
    return new Paced(subscriber => self.#serve(subscriber, View.Progress), {
      call: self.#call,
      start: observer => self.#start(withoutResult(observer)),
    });
  }

  get events$(): Observable<TaskEvent<unknown, unknown>> {
    return new Observable(subscriber => this.unwrap().#serve(subscriber, View.Events));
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

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    return new TaskIterator(ColdTask.startable(this));
  }
}

/** The way to read it at a pace of one's own, if it has one. */
export const startableOf = (source: unknown): Startable | undefined =>
  source instanceof ColdTask
    ? ColdTask.startable(source)
    : source instanceof Paced
      ? source.startable()
      : undefined;
