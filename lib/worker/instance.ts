// Makes an actor's tasks from what its worker has loaded.
import type { Hello } from '../protocol/commands.js';
import { methodsOf } from '../values/classes.js';
import { openParcel } from '../values/parcel.js';
import type { TaskFunction, TaskSet } from './tasks.js';

type Fields = Record<string | symbol, unknown>;

function construct(loaded: TaskSet, name: string, args: unknown[]): TaskSet {
  const type = loaded.get(name) as (new (...args: unknown[]) => object) | undefined;
  if (!type?.prototype)
    throw new Error(
      `There is no class "${name}". The worker has: ${[...loaded.keys()].join(', ') || 'nothing'}`,
    );
  const owner = new type(...args);
  const tasks: TaskSet = Object.assign(new Map(), { owner });
  for (const [key, member] of [...methodsOf(owner), ...Object.entries(owner)])
    if (typeof member === 'function') tasks.set(key, (member as TaskFunction).bind(owner));
  return tasks;
}

/** An object keeps its state in `this`, and a pool's task finds its context there. So `this` is the one over the other. */
const withOwner = (task: TaskFunction, owner: Fields): TaskFunction =>
  function (this: unknown, ...args) {
    const get = (_: Fields, key: string | symbol): unknown => (key in owner ? owner : (this as Fields))[key];
    return task.apply(new Proxy(owner, { get }), args);
  };

export function actorTasks(loaded: TaskSet, actor: NonNullable<Hello['actor']>): TaskSet {
  if (actor.class !== undefined) return construct(loaded, actor.class, openParcel(actor.args) as unknown[]);
  const { owner } = loaded;
  if (!owner) return loaded;
  return Object.assign(new Map([...loaded].map(([name, task]) => [name, withOwner(task, owner as Fields)])), {
    owner,
  });
}
