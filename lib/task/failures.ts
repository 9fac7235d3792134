// Every TaskError that the portable code raises. Each message says what happened and what to do next.
import { DetachedError } from '../values/moves.js';
import { describe } from '../values/thrown.js';
import { TaskError, type TaskErrorCode } from './task-error.js';

/** How a worker ended. */
export interface Exit {
  kind: 'exited' | 'crashed' | 'out-of-memory' | 'load-failed';
  code: number;
  error?: unknown;
}

const fail = (
  code: TaskErrorCode,
  task: string,
  text: string,
  details?: { exitCode?: number; cause?: unknown },
): TaskError => new TaskError(code, task, `Task "${task}" ${text}`, details);

export const timedOut = (task: string, ms: number): TaskError =>
  fail(
    'ERR_TASK_TIMEOUT',
    task,
    `ran past its timeout of ${ms} ms. Raise the timeout or give it less to do.`,
    { exitCode: 2 },
  );

export const aborted = (task: string, cause: unknown): TaskError =>
  fail('ERR_TASK_ABORTED', task, 'was aborted by its signal. The cause has the reason.', {
    exitCode: 1,
    cause,
  });

export const loadFailed = (task: string, cause: unknown): TaskError =>
  fail(
    'ERR_TASK_LOAD_FAILED',
    task,
    `could not be loaded: ${describe(cause)}. Fix that and subscribe again.`,
    { cause },
  );

export const unknownTask = (task: string, names: string[]): TaskError =>
  fail(
    'ERR_TASK_UNKNOWN',
    task,
    `does not exist. Export or register it. The tasks are: ${names.join(', ') || 'none'}.`,
  );

export const queueFull = (task: string, maxQueue: number): TaskError =>
  fail(
    'ERR_POOL_QUEUE_FULL',
    task,
    `was refused, as ${maxQueue} tasks are waiting. Try later or raise maxQueue.`,
  );

export const poolClosed = (task: string): TaskError =>
  fail('ERR_POOL_CLOSED', task, 'gave no result, as its pool was closed. Run it on an open pool.');

export const lost = (task: string, why: string): TaskError =>
  fail('ERR_TASK_LOST', task, `was lost: ${why}. It may have run. Retry it if that is safe.`);

const SUBJECTS = {
  arguments: 'has an argument',
  progress: 'has a progress value',
  result: 'has a result',
  thrown: 'threw a value',
};

export function notSent(task: string, what: keyof typeof SUBJECTS, cause: unknown): TaskError {
  const text = `${SUBJECTS[what]} that can't be sent: ${describe(cause)}.`;
  return cause instanceof DetachedError
    ? fail(
        'ERR_TASK_DETACHED',
        task,
        `${text} A transfer works once: make a new value for each run, with defer().`,
      )
    : fail('ERR_TASK_NOT_CLONEABLE', task, `${text} Send it in another form.`, { cause });
}

export function died(task: string, { kind, code: exitCode, error: cause }: Exit): TaskError {
  switch (kind) {
    case 'load-failed':
      return loadFailed(task, cause);
    case 'exited':
      return fail(
        'ERR_TASK_EXITED',
        task,
        `exited with code ${exitCode}. Return or throw instead, and check that nothing kills its worker.`,
        { exitCode },
      );
    case 'crashed':
      return fail(
        'ERR_TASK_CRASHED',
        task,
        `lost its worker to an uncaught error: ${describe(cause)}. Catch it where it is thrown.`,
        { exitCode: 1, cause },
      );
    case 'out-of-memory':
      return fail(
        'ERR_TASK_OUT_OF_MEMORY',
        task,
        'ran out of memory. Raise resourceLimits or give it less to hold.',
        { exitCode, cause },
      );
  }
}
