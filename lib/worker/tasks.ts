import { DEFINED, WARM_UP, type Definition, type Target } from '../channel/protocol.js';
import { methodsOf } from '../values/classes.js';
import { isError, isObject } from '../values/kinds.js';

export type TaskFunction = (this: unknown, ...args: unknown[]) => unknown;

/** Tasks by name. `owner` is the object or the module that they were found on. */
export type TaskSet = Map<string, TaskFunction> & { owner?: object };

/** Turns a definition into its function. */
export type Definer = (definition: Definition) => TaskFunction | Promise<TaskFunction>;

const MAX_DEFINITIONS = 512;

const warmUp: TaskFunction = value => value;

/** The tasks in what a module exports. A default export may be a task, an object of tasks, an instance, or a promise of either. */
export async function tasksIn(exported: unknown): Promise<TaskSet> {
  const tasks: TaskSet = new Map();
  const collect = (source: unknown): void => {
    if (typeof source === 'function') tasks.set('default', source as TaskFunction);
    else if (!isObject(source)) return;
    else for (const [name, method] of methodsOf(source)) tasks.set(name, method.bind(source));
    for (const [name, task] of Object.entries(source)) {
      if (typeof task === 'function' && name !== 'module.exports') tasks.set(name, task as TaskFunction);
    }
  };
  const source = (await exported) as { default?: unknown } | undefined;
  const main = await source?.default;
  collect(main);
  collect(source);
  tasks.owner = [main, source].find(isObject);
  return tasks;
}

/**
 * Compiles a definition that is source text.
 * @param evaluate gives the value of an expression
 */
export function compile(
  definition: Exclude<Definition, { file: string }>,
  evaluate: (expression: string) => unknown,
): TaskFunction {
  const source =
    'code' in definition
      ? `async function (${definition.params.join()}) {${definition.code}\n}`
      : definition.source;
  // esbuild, and so tsx, wraps named functions in a helper that lives outside them.
  const build = (expression: string): unknown =>
    evaluate(`(__name => ${expression})((f, value) => Object.defineProperty(f, 'name', { value }))`);
  try {
    return build(`(${source}\n)`) as TaskFunction;
  } catch (error) {
    if ('code' in definition || (error as Error).name !== 'SyntaxError') throw error;
    // The source of a method is an expression only inside an object.
    return Object.values(build(`({${source}\n})`) as object)[0] as TaskFunction;
  }
}

/** Adds the likely cause to the `ReferenceError` of an inline function. */
export function explainOuterVariable(target: Target, error: unknown): void {
  try {
    if (!target.startsWith(DEFINED + '{"source"') || !isError(error)) return;
    const { message, stack } = error;
    if (!/ is not defined$|^Can't find var/.test(message)) return;
    error.message += `. An inline task is sent to its thread as source text, so it can't see outer variables or imports. Pass the value as an argument, or move the task to a module.`;
    error.stack = stack?.replace(message, error.message);
  } catch {
    // The error is frozen, or has a getter that throws. It must arrive all the same.
  }
}

/** Finds the function for a target. */
export class Tasks {
  readonly #defined = new Map<Target, TaskFunction>();

  constructor(
    private readonly named: Map<string, TaskFunction>,
    private readonly define: Definer,
  ) {}

  /** The function, if it is at hand. */
  find(target: Target): TaskFunction | undefined {
    return this.named.get(target) ?? (target === WARM_UP ? warmUp : this.#defined.get(target));
  }

  /** The function, loaded if need be. Undefined if the module has no such task. */
  async load(target: Target): Promise<TaskFunction | undefined> {
    const found = this.find(target);
    if (found || !target.startsWith(DEFINED)) return found;
    const task = await this.define(JSON.parse(target.slice(1)) as Definition);
    // A program may generate code without end. The oldest is compiled again if it comes back.
    if (this.#defined.size >= MAX_DEFINITIONS) this.#defined.delete(this.#defined.keys().next().value!);
    this.#defined.set(target, task);
    return task;
  }
}
