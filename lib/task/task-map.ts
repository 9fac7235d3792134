import type { Executor } from './executor.js';
import { ColdTask } from './task.js';
import type { Task } from './types.js';

/** What `await`, `JSON.stringify` and Angular's injector look for on any object. */
const NEVER_TASKS = ['then', 'toJSON', 'ngOnDestroy'];

/**
 * An object on which every name is a task. The proxy is its prototype, and each name becomes an ordinary
 * property on first use, so later calls don't pay for the trap.
 */
export function createTaskMap(executor: Executor): object {
  const describe = (): string => '[object Tasks]';
  const fallback = new Proxy(Object.create(null) as object, {
    get(_, name) {
      if (typeof name === 'symbol') return name === Symbol.toPrimitive ? describe : undefined;
      if (NEVER_TASKS.includes(name)) return undefined;
      const value = (...args: unknown[]): Task => new ColdTask(executor, name, args);
      Reflect.defineProperty(tasks, name, { value, configurable: true, writable: true });
      return value;
    },
  });
  const tasks = Object.create(fallback) as object;
  return tasks;
}
