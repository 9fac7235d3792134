import type { Observable } from 'rxjs';
import { attachWith } from '../../actor/attach.js';
import { coldActor } from '../../actor/cold-actor.js';
import { actorSettings } from '../../actor/options.js';
import { superviseWith } from '../../actor/supervise.js';
import type {
  ActorOptions,
  AttachFunction,
  ColdActor,
  Spawn,
  SpawnShared,
  SupervisedActor,
  SuperviseOptions,
} from '../../actor/types.js';
import type { Actor } from '../../task/types.js';
import { string } from '../../task/validate.js';
import { translatorIfLoaded } from '../threads-js/main.js';
import { nodeHost } from './hosts.js';
import { useNodeForPools } from './pool-platform.js';
import { traced } from './tracing.js';

useNodeForPools();

/**
 * Makes a cold Observable of an actor: one thread that keeps its state and serves many calls at once.
 *
 * @example
 * await using index = await spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] }).start();
 */
export const spawn: Spawn = <T>(source?: unknown, options?: ActorOptions): ColdActor<T> => {
  const settings = actorSettings(source, options);
  return coldActor(nodeHost(source, settings), settings);
};

/**
 * Makes a cold Observable of what is exposed at a `MessagePort` or a `SharedWorker`. Unsubscribing disconnects.
 *
 * @example
 * await using store = await attach<Store>(port2).start();
 */
export const attach: AttachFunction = attachWith(traced);

/**
 * Like `spawn`, but all tabs of an origin that use this name share one actor. Outside a browser it is `spawn`.
 *
 * @example
 * const notes = supervise(spawnShared<typeof Notes>('notes', startWorker, { class: 'Notes' }));
 */
export const spawnShared: SpawnShared = <T>(
  name: string,
  source?: unknown,
  options?: ActorOptions,
): ColdActor<T> => {
  string(name, 'name');
  return spawn<T>(source as never, options as never);
};

/**
 * An `Actor` at once, for a service to keep. It subscribes at its first call, and calls wait until it is ready. When it
 * dies the open calls fail, and it is started again, without its state.
 *
 * @example
 * const index = supervise(spawn<typeof SearchIndex>(source, { class: 'SearchIndex', args: [words] }));
 * index.tasks.search('hello').subscribe(show);
 */
export const supervise: <T>(actor$: Observable<Actor<T>>, options?: SuperviseOptions) => SupervisedActor<T> =
  superviseWith({ trace: traced, likelyThreadsJs: translatorIfLoaded });
