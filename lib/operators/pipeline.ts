import { from, Subscription, type ObservableInput, type Subscriber } from 'rxjs';
import { keepingWait, type Wait } from '../job/waits.js';
import { platform } from '../platform/platform.js';
import { shield } from '../platform/shield.js';
import { ColdTask, TaskView } from '../task/task.js';
import { boolean, callable, limit, validate } from '../task/validate.js';
import type { ParallelOptions } from './types.js';

/** How many results, for each input in work, may wait behind a slow one before new inputs are held back. */
const WAITING_PER_ACTIVE = 8;

export const PENDING = Symbol();
export const DONE = Symbol();
const EMPTY = Symbol();

export type Project<Input> = (value: Input, index: number) => ObservableInput<unknown>;

export function checkArguments(project: unknown, options: ParallelOptions | undefined): ParallelOptions {
  callable(project, 'project');
  return validate(options, { concurrency: limit(1), ordered: boolean });
}

function defaultConcurrency(inner: ObservableInput<unknown>): number {
  const task = inner instanceof TaskView ? inner.task : inner;
  return task instanceof ColdTask ? ColdTask.capacityOf(task) : platform.cpus();
}

/** A reader that sets the pace. */
export interface Reader {
  /** The task, the loop or the callback that it reads for. */
  readonly wait: Wait | undefined;
  /** How many results it is behind. */
  behind(): number;
}

/** One subscription to `parallelMap` or `parallelFrom`. It asks for an input only when it has room for one. */
export class Pipeline<Input> {
  /** Results that wait for an earlier one, by index. */
  readonly #waiting = new Map<number, unknown>();
  readonly #active = new Set<Subscription>();
  #concurrency: number;
  #started = 0;
  #emitted = 0;
  #exhausted = false;
  #advancing = false;

  /** @param next gives an input, `DONE`, or `PENDING`, after which `advance` must be called when there is more */
  constructor(
    private readonly subscriber: Subscriber<unknown>,
    private readonly next: () => Input | typeof PENDING | typeof DONE,
    private readonly project: Project<Input>,
    private readonly options: ParallelOptions,
    private readonly reader?: Reader,
  ) {
    this.#concurrency = options.concurrency ?? 1;
    // Newest first, so that a thread doesn't start a waiting task just as the one ahead of it is stopped.
    subscriber.add(() => [...this.#active].reverse().forEach(run => shield(() => run.unsubscribe())));
  }

  /** Emits what is ready and starts what there is room for. A loop, as an inner source may end synchronously. */
  advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (!this.subscriber.closed && (this.#emitOne() || this.#startOne()));
      if (this.#exhausted && this.#emitted === this.#started) this.subscriber.complete();
    } catch (error) {
      this.subscriber.error(error);
    }
    this.#advancing = false;
  }

  #emitOne(): boolean {
    if (!this.#waiting.has(this.#emitted)) return false;
    const result = this.#waiting.get(this.#emitted);
    this.#waiting.delete(this.#emitted);
    this.#emitted++;
    if (result !== EMPTY) this.subscriber.next(result);
    return true;
  }

  #startOne(): boolean {
    const concurrency = this.#concurrency;
    if (this.#exhausted || this.#active.size >= concurrency) return false;
    if (this.#waiting.size >= concurrency * WAITING_PER_ACTIVE) return false;
    if (this.reader && this.reader.behind() >= concurrency) return false;
    const wait = this.reader?.wait;
    const input = wait ? keepingWait(this.next, wait) : this.next();
    this.#exhausted = input === DONE;
    if (input === PENDING || input === DONE) return false;

    const index = this.#started;
    this.#started++;
    const inner = keepingWait(() => this.project(input, index), wait);
    if (this.subscriber.closed) return false;
    const isTask = inner instanceof ColdTask;
    this.#concurrency = this.options.concurrency ?? defaultConcurrency(inner);
    const run = new Subscription();
    this.#active.add(run);
    let last: unknown = EMPTY;
    const observer = {
      // As RxJS's own operators say where their values go. A pool follows it to find what waits for a task.
      destination: this.subscriber,
      next: (value: unknown) => {
        last = value;
      },
      error: (error: unknown) => this.subscriber.error(error),
      complete: () => {
        this.#active.delete(run);
        // Unordered results are numbered as they finish.
        this.#waiting.set(this.options.ordered === false ? this.#emitted + this.#waiting.size : index, last);
        this.advance();
      },
    };
    run.add(keepingWait(() => (isTask ? inner.result$ : from(inner)).subscribe(observer), wait));
    return true;
  }
}
