import { exposedTwice } from '../../lifecycle/handshake.js';
import { ignoredRejections, platform } from '../../platform/platform.js';
import type { WorkerSupport } from '../../worker/server.js';
import { tasksIn } from '../../worker/tasks.js';
import type { Boot } from '../common/boot.js';
import { builtIn } from '../common/built-in.js';
import {
  noteLoading,
  setExposure,
  wasExpectedEarly,
  type Exposed,
  type Exposure,
} from '../common/exposure.js';
import { watchForRepeats } from '../common/repeats.js';
import { currentGuard } from '../stop/guarded.js';
import { NodeLeftovers } from '../stop/leftovers.js';
import { captureOutput } from './capture-output.js';
import { loadModule, nodeDefiner } from './load.js';
import { afterPendingWrites } from './pending-writes.js';

/** How long a module that has loaded, and exports no task, gets to call `expose`. */
const EXPOSE_MS = 10_000;

const noTasks = (module: string): Error =>
  new Error(
    `${module} has no tasks: it exports no function, and did not call expose(). An instance must be its default export.`,
  );

/** Loads the pool's module, whose tasks are what it exposes or else what it exports. */
async function loadTasks(boot: Boot, watch?: (exposure: Exposure) => () => void): Promise<Exposed> {
  let exposed: Exposed | undefined;
  let onExposed: (() => void) | undefined;
  const exposure: Exposure = {
    expected: wasExpectedEarly(),
    expose(offered) {
      if (exposed) throw exposedTwice();
      exposed = offered;
      onExposed?.();
    },
  };
  setExposure(exposure);
  if (boot.module === undefined) return { tasks: new Map() };

  const afterLoad = watch?.(exposure);
  const tasks = await noteLoading(boot.module, () => tasksIn(loadModule(boot.module!, boot)));
  afterLoad?.();
  if (!exposed && exposure.expected && tasks.size === 0) {
    await new Promise<void>((resolve, reject) => {
      const late = new Error(
        `${boot.module} exports no function, and did not call expose() within ${EXPOSE_MS / 1000} s.`,
      );
      onExposed = resolve;
      platform.timer(() => reject(late), EXPOSE_MS, true);
      // With nothing left to run, nothing is going to call it.
      process.once('beforeExit', () => reject(noTasks(boot.module!)));
    });
  }
  return exposed ?? { tasks };
}

/**
 * What a Node thread or process supplies to the code inside a worker.
 * @param watch looks out for another package's `expose`, and returns what to call once the module has loaded
 */
export function nodeSupport(boot: Boot, watch?: (exposure: Exposure) => () => void): WorkerSupport {
  if (boot.sourceMaps) process.setSourceMapsEnabled(true);
  const guard = currentGuard();
  return {
    leftovers: new NodeLeftovers(guard),
    async load() {
      const { tasks, threadsJs } = await loadTasks(boot, watch);
      return { tasks: await tasks, threadsJs };
    },
    define: nodeDefiner(boot),
    // `process.memoryUsage()` opens a file, and so throws when no descriptor is free.
    heapMb: () => builtIn('v8').getHeapStatistics().used_heap_size / 2 ** 20,
    hasOwnThread: true,
    captureOutput,
    catchUncaught(report) {
      const isRepeat = watchForRepeats();
      process.on('uncaughtException', error => {
        if (!isRepeat(error)) report(error);
      });
      process.on('unhandledRejection', reason => ignoredRejections.has(reason as object) || report(reason));
    },
    prepareExit: () => afterPendingWrites(() => (guard ? guard.exitInOrder() : process.exit(0))),
  };
}
