import { isObservable, type Observable } from 'rxjs';
import { anyNumber, boolean, duration, having, is, limit, string, type Rule } from './validate.js';

/**
 * The options of one task.
 *
 * @example
 * pool.tasks.render(page).with({ timeout: 5000, priority: 1 });
 */
export interface TaskOptions {
  /** Most milliseconds of run time. Queueing, thread start and `setup` don't count. `0` means none. */
  timeout?: number | undefined;
  /**
   * Milliseconds that a cancelled task gets to end before its thread is terminated. Default 0. With `'auto'` it gets
   * about as long as its thread would take to replace, which keeps a library that is slow to load warm.
   */
  grace?: number | 'auto' | undefined;
  /** Most milliseconds from subscription to start, after which it fails with `ERR_TASK_EXPIRED`. `0` means none. */
  maxWait?: number | undefined;
  /** Fails the task with `ERR_TASK_ABORTED`, and stops it. */
  signal?: AbortSignal | undefined;
  /** The label in errors, events and traces. Default: the export's name. */
  name?: string | undefined;
  /**
   * Higher starts first; equal ones start in subscription order. Default 0. In a pool it may be an Observable, whose
   * latest value counts for as long as the task waits.
   */
  priority?: number | Observable<number> | undefined;
  /** Tasks with one key run on one thread, in subscription order, for as long as that thread lives. An actor's calls with one key never overlap. */
  key?: string | number | undefined;
  /** Move every `ArrayBuffer` that the arguments or the result own whole. Default false. */
  autoTransfer?: boolean | undefined;
  /** Most values by which a generator may run ahead of its reader. Default: 2,048 small or 16 large ones. */
  prefetch?: number | undefined;
}

const grace: Rule = (value, name) => {
  is("a number of milliseconds or 'auto'", () => value === 'auto' || typeof value === 'number')(value, name);
  if (value !== 'auto') duration(value, name);
};

const priority: Rule = (value, name) => {
  if (isObservable(value)) return;
  is('a number or an Observable of numbers', () => typeof value === 'number')(value, name);
  anyNumber(value, name);
};

/** @internal */
export const TASK_RULES = {
  timeout: duration,
  grace,
  maxWait: duration,
  signal: having('an AbortSignal', 'addEventListener'),
  name: string,
  priority,
  key: is('a string or a number', value => typeof value === 'string' || typeof value === 'number'),
  autoTransfer: boolean,
  prefetch: limit(1),
} satisfies Record<keyof TaskOptions, Rule>;
