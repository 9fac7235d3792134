import type { Host } from '../lifecycle/host.js';
import { targetFor, targetOf } from '../lifecycle/targets.js';
import type { Definition, Target } from '../transport/protocol/jobs.js';
import type { TaskName } from '../task/executor.js';
import { is, listOf, string, validate } from '../task/validate.js';
import { isObject } from '../values/kinds.js';
import type { TaskDefinition } from './types.js';

/** The names that a pool can run. A subscription keeps the definition that its name had at the time. */
export class Registry {
  /** The module's tasks, once a thread has loaded it. */
  exported = new Set<string>();
  readonly #registered = new Map<string, Target>();

  constructor(private readonly host: Host) {}

  targetOf(task: TaskName): Target {
    return (this.#registered.size > 0 ? this.#registered.get(task as string) : undefined) ?? targetOf(task);
  }

  register(name: string, definition: TaskDefinition): void {
    string(name, 'name');
    this.#registered.set(
      name,
      typeof definition === 'function' ? targetOf(definition) : targetFor(this.#resolve(definition)),
    );
  }

  #resolve(definition: Exclude<TaskDefinition, TaskName>): Definition {
    const described = (): boolean => isObject(definition) && ('file' in definition || 'code' in definition);
    is('a function, { file } or { code }', described)(definition, 'definition');
    if ('code' in definition) {
      const { code, params = [] } = validate(definition, { code: string, params: listOf(string) });
      string(code, 'code');
      return { code, params: [...params] };
    }
    const location = is(
      'a path or a URL',
      value => typeof value === 'string' || (isObject(value) && 'href' in value),
    );
    validate(definition, { file: location, export: string });
    location(definition.file, 'file');
    if (!this.host.resolveFile)
      throw new TypeError('file needs Node. In a browser, expose the task from the worker.');
    return { file: this.host.resolveFile(definition.file), export: definition.export ?? 'default' };
  }

  unregister(name: string): boolean {
    return this.#registered.delete(name);
  }

  has(name: string): boolean {
    return this.#registered.has(name) || this.exported.has(name);
  }

  names(): string[] {
    return [...new Set([...this.exported, ...this.#registered.keys()])];
  }
}
