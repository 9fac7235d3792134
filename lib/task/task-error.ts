import { defineField } from '../values/classes.js';

/**
 * The `code` of a `TaskError`.
 *
 * @example
 * const worthRetrying: TaskErrorCode[] = ['ERR_TASK_CRASHED', 'ERR_TASK_LOST'];
 */
export type TaskErrorCode =
  | 'ERR_TASK_TIMEOUT'
  | 'ERR_TASK_EXPIRED'
  | 'ERR_TASK_ABORTED'
  | 'ERR_TASK_EXITED'
  | 'ERR_TASK_CRASHED'
  | 'ERR_TASK_OUT_OF_MEMORY'
  | 'ERR_TASK_LOAD_FAILED'
  | 'ERR_TASK_UNKNOWN'
  | 'ERR_TASK_NOT_CLONEABLE'
  | 'ERR_TASK_DETACHED'
  | 'ERR_TASK_LOST'
  | 'ERR_POOL_QUEUE_FULL'
  | 'ERR_POOL_DEADLOCK'
  | 'ERR_POOL_CLOSED'
  | 'ERR_ACTOR_STOPPED';

const NAMES: Partial<Record<TaskErrorCode, string>> = {
  ERR_TASK_TIMEOUT: 'TimeoutError',
  ERR_TASK_ABORTED: 'AbortError',
};

/**
 * Why a task failed, when it did not throw. What a task throws arrives as itself.
 *
 * @example
 * task.pipe(retry({ delay: error => (error.code === 'ERR_TASK_CRASHED' ? of(0) : throwError(() => error)) }));
 */
export class TaskError extends Error {
  readonly code: TaskErrorCode;
  /** The task's name. */
  readonly task: string;
  /** False if the task certainly never began, so that a retry is always safe. */
  readonly started: boolean;
  declare readonly exitCode?: number;

  constructor(
    code: TaskErrorCode,
    task: string,
    message: string,
    details: { exitCode?: number | undefined; cause?: unknown; started?: boolean | undefined } = {},
  ) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    // Not by assignment, which a frozen `Error.prototype` forbids.
    defineField(this, 'name', NAMES[code] ?? 'TaskError');
    this.code = code;
    this.task = task;
    this.started = details.started ?? true;
    if (details.exitCode !== undefined) this.exitCode = details.exitCode;
  }
}
