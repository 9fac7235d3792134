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
  const define = (name: string | symbol): PropertyDescriptor | undefined => {
    if (typeof name === 'symbol' || NEVER_TASKS.includes(name)) return undefined;
    const value = (...args: unknown[]): Task => new ColdTask(executor, name, args);
    const descriptor = { value, configurable: true, writable: true };
    if (!Object.hasOwn(tasks, name)) Reflect.defineProperty(tasks, name, descriptor);
    return descriptor;
  };
  // Stubs and spies first ask whether the property exists.
  const fallback = new Proxy(Object.create(null) as object, {
    get: (_, name): unknown => (name === Symbol.toPrimitive ? describe : define(name)?.value),
    has: (_, name) => define(name) !== undefined,
    getOwnPropertyDescriptor: (_, name) => define(name),
  });
  const tasks = Object.create(fallback) as object;
  return tasks;
}
