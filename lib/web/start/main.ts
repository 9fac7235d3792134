import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import { observeScript, SCRIPT_RULES } from '../../script/script.js';
import type { FromWorker } from '../../script/types.js';
import { is, validate } from '../../task/validate.js';
import { soon } from '../../platform.js';
import { callingThreadHost } from '../../host/calling-thread.js';
import { checkOwnWorkers, isTaskObject } from '../../host/source.js';
import { listenTo } from '../common/link.js';
import { callFactory, webHost } from './workers.js';

const checkFactory = is(
  "() => new Worker(new URL('./worker.js', import.meta.url)) in a browser",
  source => typeof source === 'function',
);

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(source, options);
  checkOwnWorkers(settings, {});
  if (isTaskObject(source))
    return openPool(
      callingThreadHost(async link => (await import('../worker/serve.js')).serveTasks(link, source)),
      settings,
    );
  checkFactory(source, 'source');
  return openPool(webHost(source as () => unknown), settings);
};

export const fromWorker: FromWorker = (source, given) => {
  checkFactory(source, 'source');
  const options = validate(given, SCRIPT_RULES);
  return observeScript(options.name ?? 'worker', options, events => {
    const worker = callFactory(source as () => unknown, events.exit);
    listenTo(worker, events.message);
    soon(events.online);
    return { post: (value, moves) => worker.postMessage(value, moves), terminate: () => worker.terminate() };
  });
};
