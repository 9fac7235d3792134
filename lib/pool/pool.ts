import type { Host } from '../lifecycle/host.js';
import { checkTask } from '../lifecycle/targets.js';
import type { TaskName } from '../task/executor.js';
import { given } from '../task/given-observable.js';
import { OFFERED, taskSource } from '../task/task-source.js';
import { validate } from '../task/validate.js';
import { broadcast } from './broadcast.js';
import { Engine } from './engine.js';
import type { heapSnapshots } from './observe/snapshots.js';
import { statsOf } from './observe/stats.js';
import { changeSettings, CLOSE_RULES, inForce, type CloseOptions, type GivenSettings } from './options.js';
import type { SharedMemory } from './shared-memory.js';
import type { Pool } from './types.js';

/**
 * The public face of a pool. Its members don't use `this`, so they can be destructured.
 * @param takeSnapshots is supplied, so that a page need not bundle what only Node can run
 */
export function openPool<Module>(
  host: Host,
  settings: GivenSettings,
  sharedMemory: () => SharedMemory | Promise<SharedMemory>,
  takeSnapshots: typeof heapSnapshots,
): Pool<Module> {
  const engine = new Engine(host, settings, host.shared ? sharedMemory() : undefined);
  const { registry } = engine;
  const executor = host.trace?.(engine.admission) ?? engine.admission;
  const close = (options?: CloseOptions): Promise<void> => engine.close(validate(options, CLOSE_RULES));

  return {
    ...taskSource<Pick<Pool<Module>, 'tasks' | 'run' | 'close' | keyof AsyncDisposable>>(
      executor,
      checkTask,
      close,
    ),
    register: (name, definition) => registry.register(name, definition),
    unregister: name => registry.unregister(name),
    has: Object.assign((name: string) => registry.has(name), {
      [OFFERED]: () => (engine.admission.closed ? [] : registry.names()),
    }),
    ready: () => engine.ready(),
    get options() {
      return inForce(engine.settings, engine.costs.replacement());
    },
    configure: changes =>
      engine.configure(changeSettings(engine.settings, changes), changes?.setup !== undefined),
    broadcast: ((task: TaskName, ...args: unknown[]) => {
      checkTask(task);
      return given(broadcast(engine, executor, task, args));
    }) as Pool<Module>['broadcast'],
    recycle() {
      host.takeEnvironment?.();
      return engine.recycle();
    },
    stats() {
      engine.board?.sweep();
      return statsOf(engine.threads, engine.log, engine.counts.subscribed);
    },
    events$: given(engine.log.events),
    heapSnapshots: directory => takeSnapshots(engine.threads, host, directory),
  };
}
