import type { Carried } from '../transport/protocol/jobs.js';
import type { TaskOptions } from './options.js';

/** What to run: a task's name, or an inline function. */
export type TaskName = string | ((...args: never[]) => unknown);

export interface CallOptions extends TaskOptions {
  /** What was captured elsewhere, as by a remote client. */
  carried?: Carried;
}

/** All that a `Task` is. */
export interface TaskCall<Options = CallOptions> {
  readonly task: TaskName;
  /** Its label in errors, events and traces. */
  readonly name: string;
  readonly args: unknown[];
  readonly options: Options;
}

export type Outcome = 'completed' | 'failed' | 'cancelled';

/** Hears one job. Nothing is called inside `Executor.start`, nor after an ending or `unsubscribe`. */
export interface TaskObserver {
  /** The RxJS subscriber that it passes everything to, if there is one. */
  readonly subscriber?: { readonly closed: boolean };
  /** Set if it may hold the job back, as a loop does. */
  readonly holds?: boolean;
  /** Set if it only passes values on to another task, and so can take them as `Relayed`. */
  readonly relays?: boolean;
  progress(value: unknown): void;
  /** @param silent the task was a stream that ended with no value of its own */
  result(value: unknown, silent: boolean): void;
  error(error: unknown): void;
  /** Having this makes the worker announce the start, at `platform.now()`'s `time`. */
  started?(time: number): void;
  /** Having this makes the worker say when the task's function is called. */
  running?(): void;
  /** Where it ran and for how long, if it started. Called just before an ending, or inside `unsubscribe`. */
  ran?(threadId: number, runTime: number): void;
}

/** A job, which is one run of a task, as its subscriber holds it. */
export interface JobHandle {
  /** Cancels it. Does nothing once it has ended. */
  unsubscribe(): void;
  /** While held, progress that is on its way still arrives, but the task is given no credit for more. */
  hold(held: boolean): void;
  /** A loop is being given one of its values, and may wait for whatever it now subscribes to. */
  handOver?(): void;
  /** That loop has asked for the next value. */
  moveOn?(): void;
}

/** What can be started for a reader that sets its pace. */
export interface Startable {
  /** Set for one task. */
  readonly call?: TaskCall;
  /** Set if its failure is its last value. An abort then throws nothing, and a loop skips the values that this picks. */
  readonly isStale?: (value: unknown) => boolean;
  /** Anything but a task begins held, and may call its observer before this returns. */
  start(observer: TaskObserver): JobHandle;
}

/** Runs tasks somewhere. It is all that a `Task` knows of a pool or of a remote queue. */
export interface Executor {
  /** With a `signal` that is already aborted, it starts nothing and fails the job. */
  start(call: TaskCall, observer: TaskObserver): JobHandle;
  /** Throws for options that it can't honour. */
  check?(options: TaskOptions): void;
  /** How many tasks should be subscribed at once to keep it busy. */
  capacity(): number;
}
