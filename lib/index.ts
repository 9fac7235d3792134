export { transfer } from './values/marks.js';
export { registerClass } from './values/register-class.js';
export { callback } from './live/callback.js';
export { latestMap } from './operators/latest-map.js';
export { parallelFrom } from './operators/parallel-from.js';
export { parallelMap } from './operators/parallel-map.js';
export { attach, spawn, spawnShared, supervise } from './node/start/actors.js';
export { createPool, fromWorker } from './node/start/main.js';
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
export type { CarryOptions } from './lifecycle/options.js';
export type { LatestOptions, ParallelOptions } from './operators/types.js';
export type { PoolOptions, PoolSettings } from './pool/options.js';
export type { Pool, PoolEvent, PoolStats, TaskDefinition } from './pool/types.js';
export type { ScriptOptions } from './script/types.js';
export type { TaskOptions } from './task/options.js';
export type { TaskErrorCode } from './task/task-error.js';
export type { Task, TaskEvent, TaskState } from './task/types.js';
export type { TaskContext } from './task/context.js';
export type { HookOf } from './task/types.js';

// The rest of what the signatures above name, so that a program's own declarations can name it too.
export type { AttachFunction, Endpoint, Spawn, SpawnShared } from './actor/types.js';
export type { PortLike } from './transport/port/session.js';
export type { ExitReason } from './lifecycle/exit-reason.js';
export type { ModuleLocation, WorkerFactory, WorkerLike } from './lifecycle/host.js';
export type {
  HookOptions,
  NodeWorkerOptions,
  OutputStream,
  WorkerOptions,
  WorkerSettings,
} from './lifecycle/options.js';
export type { ResultOf } from './operators/types.js';
export type { CloseOptions, PoolChanges, PoolLimits } from './pool/options.js';
export type { CreatePool, Timing } from './pool/types.js';
export type { FromWorker, InputStream } from './script/types.js';
export type { Outcome } from './task/executor.js';
export type {
  ActorCloseOptions,
  AnyFunction,
  ArgumentsOf,
  Functions,
  IterableObservable,
  Passing,
  Ref,
  Run,
  TaskMap,
  TaskOf,
  TaskReturning,
  TaskSource,
  UntypedTasks,
} from './task/types.js';
export type { ClassOptions } from './values/register-class.js';
