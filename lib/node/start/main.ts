import { coldActor } from '../../actor/cold-actor.js';
import { actorSettings } from '../../actor/options.js';
import type { ActorOptions, ColdActor, Spawn } from '../../actor/types.js';
import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { openPool } from '../../pool/pool.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import { nodeHost } from './hosts.js';
import { useNodeForPools } from './pool-platform.js';
import { nodeScript } from './scripts.js';

useNodeForPools();

export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(source, options);
  return openPool(nodeHost(source, settings), settings);
};

export const spawn: Spawn = <T>(source?: unknown, options?: ActorOptions): ColdActor<T> => {
  const settings = actorSettings(source, options);
  return coldActor(nodeHost(source, settings), settings);
};

export const fromWorker: FromWorker = nodeScript;
