// Makes an actor's tasks from what its worker has loaded.
import { state } from '../values/marks.js';
import { boundMethodsOf, type TaskFunction, type TaskSet } from './tasks.js';

type Fields = Record<string | symbol, unknown>;

export function construct(loaded: TaskSet, name: string, args: unknown[]): TaskSet {
  const type = loaded.get(name) as (new (...args: unknown[]) => object) | undefined;
  if (!type?.prototype)
    throw new Error(
      `There is no class "${name}". The worker has: ${[...loaded.keys()].join(', ') || 'nothing'}`,
    );
  return methodTasks(new type(...args));
}

/** The methods of an instance, and the functions that it has for fields. */
export function methodTasks(owner: object): TaskSet {
  const tasks: TaskSet = Object.assign(new Map(boundMethodsOf(owner, true)), { owner });
  for (const [key, member] of Object.entries(owner))
    if (typeof member === 'function') tasks.set(key, (member as TaskFunction).bind(owner));
  return tasks;
}

/** The plain object for which this `this` stands. Any other object stands for itself. */
export const ownerBehind = (object: object): object => state.owners?.get(object) ?? object;

/**
 * An object keeps its state in `this`, and a pool's task finds its context there. So `this` is a proxy that reads
 * from the object first, and from the context for any key that the object lacks.
 */
const withOwner = (task: TaskFunction, owner: Fields): TaskFunction =>
  function (this: unknown, ...args) {
    const get = (_: Fields, key: string | symbol): unknown => (key in owner ? owner : (this as Fields))[key];
    const ownerWithContext = new Proxy(owner, { get });
    state.owners ??= new WeakMap();
    state.owners.set(ownerWithContext, owner);
    return task.apply(ownerWithContext, args);
  };

/** The tasks of an actor that is a module, or an object that was exposed. */
export function objectTasks(loaded: TaskSet): TaskSet {
  const { owner } = loaded;
  if (!owner) return loaded;
  return Object.assign(new Map([...loaded].map(([name, task]) => [name, withOwner(task, owner as Fields)])), {
    owner,
  });
}
