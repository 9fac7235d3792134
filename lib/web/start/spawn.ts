// Apart from `main.ts`, so that a page with only actors bundles none of the pool.
import { coldActor } from '../../actor/cold-actor.js';
import { actorSettings } from '../../actor/options.js';
import type { ActorOptions, ColdActor, Spawn } from '../../actor/types.js';
import { hostFor } from './hosts.js';

export const spawn: Spawn = <T>(source?: unknown, options?: ActorOptions): ColdActor<T> => {
  const settings = actorSettings(source, options);
  return coldActor(hostFor(source, settings), settings);
};
