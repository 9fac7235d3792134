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
import { resolveSettings, type PoolOptions } from '../../pool/options.js';
import { heapSnapshots } from '../../pool/observe/snapshots.js';
import { openPool } from '../../pool/pool.js';
import { sharedMemory } from '../../pool/shared-memory.js';
import type { CreatePool, Pool } from '../../pool/types.js';
import type { FromWorker } from '../../script/types.js';
import type { Actor } from '../../task/types.js';
import { string } from '../../task/validate.js';
import { translatorIfLoaded } from '../threads-js/main.js';
import { nodeHost } from './hosts.js';
import { useNodeForPools } from './pool-platform.js';
import { nodeScript } from './scripts.js';
import { traced } from './tracing.js';

// By way of this file, so that the build can join its modules with the rest.
/** @internal */
export { openActor } from '../../actor/attachment.js';

useNodeForPools();

/**
 * Makes a pool of threads that run a module's functions. It starts no thread until one is needed.
 *
 * @example
 * const pool = createPool<typeof Tasks>(new URL('./tasks.js', import.meta.url));
 * const sum = await pool.tasks.add(1, 2).result();
 */
export const createPool: CreatePool = <Module>(source?: unknown, options?: PoolOptions): Pool<Module> => {
  const settings = resolveSettings(source, options);
  return openPool(nodeHost(source, settings), settings, () => sharedMemory, heapSnapshots);
};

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
 * Makes a cold Observable of what a plain worker script posts.
 *
 * @example
 * fromWorker<number>('./count.js', { workerData: 10 }).subscribe(console.log);
 */
export const fromWorker: FromWorker = nodeScript;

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
