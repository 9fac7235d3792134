// Like `values/marks.ts`, this is left out of a worker's bundle, so that it shares its state with the user's imports.
import type { TaskContext } from '../task/context.js';

/** The context of the task whose function is being called. */
export const current: { context: TaskContext<never> | undefined } = { context: undefined };

/**
 * The running task's context, for where `this` is not: arrow functions, methods and helpers. Call it before the
 * task's first `await` or `yield`, and keep what it gives.
 *
 * @example
 * export const count = (limit: number) => {
 *   const { progress } = taskContext<number>();
 *   for (let n = 0; n < limit; n++) progress(n);
 * };
 */
export function taskContext<Progress = unknown, State = unknown>(): TaskContext<Progress, State> {
  if (!current.context)
    throw new Error('taskContext() works only in a task, before its first await or yield.');
  return current.context as TaskContext<Progress, State>;
}
