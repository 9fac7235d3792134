import { DEFINED, type Definition, type Target } from '../transport/protocol/jobs.js';
import { methodsOf } from '../values/classes.js';
import { isObject } from '../values/kinds.js';

export type TaskFunction = (this: unknown, ...args: unknown[]) => unknown;

/** Tasks by name. `owner` is the object or the module that they were found on. */
export type TaskSet = Map<string, TaskFunction> & { owner?: object };

/**
 * Turns a definition into its function. `stale` is set once the thread has cached a failure, which only a new
 * thread clears.
 */
export type Definer = ((definition: Definition) => TaskFunction | Promise<TaskFunction>) & {
  stale?: boolean;
};

const MAX_DEFINITIONS = 512;

/** The methods of an object's class. Each is read from the object, as a `Proxy` may give another in its place. */
export function boundMethodsOf(object: object, ofBuiltIn?: boolean): [string, TaskFunction][] {
  return [...methodsOf(object, ofBuiltIn)].map(([name, method]) => {
    const member = (object as Record<string, unknown>)[name];
    return [name, (typeof member === 'function' ? (member as TaskFunction) : method).bind(object)];
  });
}

/** The tasks in what a module exports. A default export may be a task, an object of tasks, an instance, or a promise of either. */
export function tasksIn(exported: unknown): Promise<TaskSet> {
  const tasks: TaskSet = new Map();
  const collect = (source: unknown): void => {
    if (typeof source === 'function') tasks.set('default', source as TaskFunction);
    else if (!isObject(source)) return;
    else for (const [name, method] of boundMethodsOf(source)) tasks.set(name, method);
    for (const [name, task] of Object.entries(source)) {
      if (typeof task === 'function' && name !== 'module.exports') tasks.set(name, task as TaskFunction);
    }
  };
  // A `Proxy` may answer to any name, and is no promise or module for that.
  const isPromise = isObject(exported) && 'then' in exported;
  const boxed = isPromise
    ? Promise.resolve(exported).then(source => ({ source }))
    : Promise.resolve({ source: exported });
  return boxed.then(({ source }) =>
    Promise.resolve('default' in Object(source) ? (source as { default: unknown }).default : undefined).then(
      main => {
        collect(main);
        collect(source);
        return Object.assign(tasks, { owner: [main, source].find(isObject) });
      },
    ),
  );
}

/** Finds the function for a target. */
export class Tasks {
  readonly #defined = new Map<Target, TaskFunction>();

  constructor(
    readonly named: TaskSet,
    private readonly define: Definer,
  ) {}

  /** The function, if it is at hand. */
  find(target: Target): TaskFunction | undefined {
    return this.named.get(target) ?? this.#defined.get(target) ?? this.#unlisted(target);
  }

  /** A `Proxy` may have methods that it does not list. */
  #unlisted(name: string): TaskFunction | undefined {
    const { owner } = this.named;
    if (!owner) return undefined;
    const isListed = name in Object.prototype || name in owner;
    if (isListed || name.startsWith(DEFINED)) return undefined;
    const member = (owner as Record<string, unknown>)[name];
    return typeof member === 'function' ? (member.bind(owner) as TaskFunction) : undefined;
  }

  /** The function, loaded if need be. Undefined if the module has no such task. */
  load(target: Target): Promise<TaskFunction | undefined> {
    const found = this.find(target);
    if (found || !target.startsWith(DEFINED)) return Promise.resolve(found);
    return Promise.resolve(target.slice(1))
      .then(json => this.define(JSON.parse(json) as Definition))
      .then(task => {
        // A program may generate code without end. The oldest definition is dropped, and compiled again if it
        // comes back.
        if (this.#defined.size >= MAX_DEFINITIONS) this.#defined.delete(this.#defined.keys().next().value!);
        this.#defined.set(target, task);
        return task;
      });
  }
}
