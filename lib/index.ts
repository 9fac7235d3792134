export { transfer } from './values/marks.js';
export { registerClass } from './values/register-class.js';
export { callback } from './live/callback.js';
export { latestMap } from './operators/latest-map.js';
export { parallelFrom } from './operators/parallel-from.js';
export { parallelMap } from './operators/parallel-map.js';
export { attach, createPool, fromWorker, spawn, spawnShared, supervise } from './node/start/main.js';
export { TaskError } from './task/task-error.js';

export type { Actor } from './task/types.js';
export type {
  ActorOptions,
  ActorStatus,
  AttachOptions,
  ColdActor,
  SupervisedActor,
  SuperviseOptions,
} from './actor/types.js';
export type { CarryOptions } from './host/options.js';
export type { LatestOptions, ParallelOptions } from './operators/types.js';
export type { PoolOptions, PoolSettings } from './pool/options.js';
export type { Pool, PoolEvent, PoolStats, TaskDefinition } from './pool/types.js';
export type { ScriptOptions } from './script/types.js';
export type { TaskOptions } from './task/options.js';
export type { TaskErrorCode } from './task/task-error.js';
export type { Task, TaskEvent } from './task/types.js';
export type { TaskContext } from './task/context.js';
