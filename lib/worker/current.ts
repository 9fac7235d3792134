import type { TaskContext } from '../task/context.js';
import { state } from '../values/marks.js';

/**
 * The running task's context, for where `this` is not: arrow functions, methods and helpers. Call it before the
 * task's first `await` or `yield`, and keep what it gives. As the default of a last parameter, it also gives callers
 * the type of the progress.
 *
 * @example
 * export const count = (limit: number, { progress } = taskContext<number>()) => {
 *   for (let n = 0; n < limit; n++) progress(n);
 * };
 */
export function taskContext<Progress = unknown, State = unknown>(): TaskContext<Progress, State> {
  if (!state.context) throw new Error('taskContext() works only in a task, before its first await or yield.');
  return state.context as TaskContext<Progress, State>;
}
