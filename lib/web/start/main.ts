import { makeWorker, whenMade } from '../../lifecycle/source.js';
import { refuseSnapshots } from '../../pool/observe/snapshots.js';
import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { SharedMemory } from '../../pool/shared-memory.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import { soon } from '../../platform/timers.js';
import { observeScript, SCRIPT_RULES, type ScriptHandle } from '../../script/script.js';
import type { FromWorker } from '../../script/types.js';
import { validate } from '../../task/validate.js';
import type { WebWorker } from '../common/globals.js';
import { listenTo } from '../common/link.js';
import { checkFactory, hostFor } from './hosts.js';
import { watchErrors } from './workers.js';

const loadSharedMemory = (): Promise<SharedMemory> =>
  import('../../pool/shared-memory.js').then(module => module.sharedMemory);

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(source, options);
  return openPool(hostFor(source, settings), settings, loadSharedMemory, refuseSnapshots);
};

export const fromWorker: FromWorker = (source, given) => {
  checkFactory(source, 'source');
  const options = validate(given, SCRIPT_RULES);
  return observeScript(options.name ?? 'worker', options, events =>
    whenMade(makeWorker<WebWorker>(source as () => unknown, 'terminate'), (worker): ScriptHandle => {
      watchErrors(worker, source as object, events.exit);
      listenTo(worker, events.message);
      soon(events.online);
      return {
        post: (value, moves) => worker.postMessage(value, moves),
        terminate: () => worker.terminate(),
      };
    }),
  );
};
