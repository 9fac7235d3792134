import { ASYNC_DISPOSE } from '../dispose.js';
import type { Runtime } from '../runtime/runtime.js';
import type { TaskName } from '../task/executor.js';
import { createTaskMap } from '../task/task-map.js';
import { ColdTask } from '../task/task.js';
import type { Task } from '../task/types.js';
import { boolean, string, validate } from '../task/validate.js';
import { Engine } from './engine.js';
import { changeSettings, type PoolSettings } from './options.js';
import { inlineTarget } from './registry.js';
import { heapSnapshots } from './snapshots.js';
import { statsOf } from './stats.js';
import type { Pool } from './types.js';

/** The public face of a pool. Its members don't use `this`, so they can be destructured. */
export function openPool<Module>(runtime: Runtime, settings: PoolSettings): Pool<Module> {
  const engine = new Engine(runtime, settings);
  const { registry } = engine;
  const executor = runtime.trace?.(engine.scheduler) ?? engine.scheduler;

  const run = (task: TaskName, ...args: unknown[]): Task => {
    if (typeof task === 'function') inlineTarget(task);
    else string(task, 'The name of a task');
    return new ColdTask(executor, task, args);
  };

  return {
    tasks: createTaskMap(executor) as Pool<Module>['tasks'],
    run: run as Pool<Module>['run'],
    register: (name, definition) => registry.register(name, definition),
    unregister: name => registry.unregister(name),
    has: name => registry.has(name),
    ready: () => engine.ready(),
    get options() {
      return engine.settings;
    },
    configure(changes) {
      engine.settings = changeSettings(engine.settings, changes);
      engine.threads.resize();
      engine.changed();
    },
    stats: () => statsOf(engine),
    events$: engine.monitor.events.asObservable(),
    heapSnapshots: directory => heapSnapshots(engine.threads, runtime, directory),
    close: options => engine.close(validate(options, { force: boolean }).force ?? false),
    [ASYNC_DISPOSE]: () => engine.close(false),
  };
}
