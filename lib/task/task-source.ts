import { ASYNC_DISPOSE } from '../platform/dispose.js';
import type { Executor, TaskName } from './executor.js';
import { createTaskMap } from './task-map.js';
import { ColdTask } from './task.js';
import type { Task } from './types.js';

/** On a pool's `has`, a function that gives the names which it would run now. A BullMQ server tells its peers of them. */
export const OFFERED = /* @__PURE__ */ Symbol.for('rxthreads.offered');

/**
 * The members that a pool and a remote client have in common. None uses `this`, so they can be destructured.
 * @param check throws for what `run` can't take as a task
 */
export function taskSource<Source>(
  executor: Executor,
  check: (task: TaskName) => void,
  close: (options?: never) => Promise<void>,
): Source {
  return {
    tasks: createTaskMap(executor),
    run(task: TaskName, ...args: unknown[]): Task {
      check(task);
      return new ColdTask(executor, task, args);
    },
    close,
    [ASYNC_DISPOSE]: () => close(),
  } as Source;
}
