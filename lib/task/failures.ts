// Every TaskError that the portable code raises. Each message says what happened and what to do next.
import { isPrimitive } from '../values/kinds.js';
import { DetachedError } from '../values/moves.js';
import { describe, messageOf } from '../values/thrown.js';
import { listTasks } from './nearest.js';
import { TaskError, type TaskErrorCode } from './task-error.js';

/** How a worker ended. */
export interface Exit {
  kind: 'exited' | 'crashed' | 'out-of-memory' | 'load-failed';
  code: number;
  error?: unknown;
  /** Set if the thread could not be stopped, and was left to run on. It resolves if the thread does go. */
  runsOn?: Promise<void>;
  /** Set if it is certain that the thread will never run another instruction. */
  hasStopped?: boolean;
}

export const fail = (
  code: TaskErrorCode,
  task: string,
  text: string,
  details?: ConstructorParameters<typeof TaskError>[3],
): TaskError => new TaskError(code, task, `Task "${task}" ${text}`, details);

/** Says on a `TaskError` whether its task may have begun. Anything else that was thrown is left alone. */
export function withStarted<T>(error: T, started: boolean): T {
  return error instanceof TaskError ? Object.assign(error, { started }) : error;
}

export const expired = (task: string, ms: number): TaskError =>
  fail('ERR_TASK_EXPIRED', task, `did not start within its maxWait of ${ms} ms. Try later, or add threads.`, {
    started: false,
  });

export const timedOut = (task: string, ms: number): TaskError =>
  fail(
    'ERR_TASK_TIMEOUT',
    task,
    `ran past its timeout of ${ms} ms. Raise the timeout or give it less to do.`,
    { exitCode: 2 },
  );

export function aborted(task: string, cause: unknown): TaskError {
  const reason = isPrimitive(cause) ? String(cause) : messageOf(cause);
  const ending =
    typeof reason === 'string' && reason ? `: ${describe(reason)}.` : '. The cause has the reason.';
  return fail('ERR_TASK_ABORTED', task, `was aborted by its signal${ending}`, { exitCode: 1, cause });
}

/** A cause whose own message says what to do. */
export class AdvisedError extends Error {}

export function loadFailed(task: string, cause: unknown): TaskError {
  const advice = cause instanceof AdvisedError ? '' : ' Fix that and subscribe again.';
  return fail('ERR_TASK_LOAD_FAILED', task, `could not be loaded: ${describe(cause)}.${advice}`, {
    cause,
    started: false,
  });
}

/** The causes of `ERR_TASK_LOAD_FAILED` that a worker can't give itself. */
export const slowStart = (ms: number, exposed: boolean): Error =>
  new Error(
    `The worker did not ${exposed ? 'load and run setup' : 'call expose()'} within its startTimeout of ${ms} ms`,
  );

export const exitedEarly = (code: number): Error =>
  new Error(
    `The worker exited with code ${code} before it had loaded. Its module may await something that never happens.`,
  );

const NO_TASKS = "There are no tasks. An instance's methods count only if it is the default export.";

const adviceFor = (names: string[]): string =>
  names.length > 0 && names.every(name => /^[A-Z]/.test(name))
    ? `For a method, use spawn with class: '${names[0].slice(0, 100)}'.`
    : 'Export or register it.';

export const unknownTask = (task: string, names: string[]): TaskError =>
  fail(
    'ERR_TASK_UNKNOWN',
    task,
    `does not exist. ${adviceFor(names)} ${names.length > 0 ? listTasks(task, names) : NO_TASKS}`,
    {
      started: false,
    },
  );

export const queueFull = (task: string, maxQueue: number): TaskError =>
  fail(
    'ERR_POOL_QUEUE_FULL',
    task,
    `was refused, as ${maxQueue} tasks are waiting. Try later or raise maxQueue.`,
  );

export const poolClosed = (task: string): TaskError =>
  fail('ERR_POOL_CLOSED', task, 'gave no result, as its pool was closed. Run it on an open pool.', {
    started: false,
  });

export const deadlocked = (task: string, waiter: string): TaskError =>
  fail(
    'ERR_POOL_DEADLOCK',
    task,
    `can never start: "${waiter}" waits for it, and holds the thread that it needs. Run it without a key, or after the other has ended.`,
  );

export const keyInUse = (task: string): TaskError =>
  fail(
    'ERR_POOL_DEADLOCK',
    task,
    "can't start: a cancelled task with its key runs on, in a thread that a native addon keeps from being terminated. Use isolation: 'process' for such tasks.",
  );

export const nestedTooDeep = (task: string, limit: number): TaskError =>
  fail(
    'ERR_POOL_DEADLOCK',
    task,
    `can never start: tasks that wait for each other hold all ${limit} threads that a pool may lend. Nest them less deeply.`,
  );

export const unanswered = (task: string, cause: unknown): TaskError =>
  fail('ERR_TASK_CRASHED', task, `lost its worker: ${describe(cause)}. Subscribe again.`, {
    exitCode: 1,
    cause,
  });

export const lostArguments = (task: string, threadId: number): TaskError =>
  fail(
    'ERR_TASK_CRASHED',
    task,
    `never started: thread ${threadId} died or stopped answering, and had the arguments that were moved to it. Make them again, and subscribe again.`,
    { exitCode: 1 },
  );

export const argumentsChanged = (task: string, budgetMb: number): TaskError =>
  fail(
    'ERR_TASK_NOT_CLONEABLE',
    task,
    `never started: its arguments changed while it waited. They had not been copied, as waiting tasks already held ${budgetMb} MB of copies. Leave them unchanged, or subscribe fewer tasks at once, as parallelMap does.`,
    { started: false },
  );

export const lost = (task: string, why: string): TaskError =>
  fail('ERR_TASK_LOST', task, `was lost: ${why}. It may have run. Retry it if that is safe.`);

const SUBJECTS = {
  arguments: 'has an argument',
  progress: 'has a progress value',
  result: 'has a result',
  thrown: 'threw a value',
  callback: 'has a value for or from a callback',
};

/** The host quotes all of a function that it refuses, which may be one of ours. */
const withoutSource = (message: string): string =>
  message.replace(/^[^]*(=>|[({])[^]*( could not be cloned)$/, 'a function$2');

export function notSent(
  task: string,
  what: keyof typeof SUBJECTS,
  cause: unknown,
  advice = describe(cause).includes('registerClass') ? '' : 'Send it in another form.',
): TaskError {
  const text = `${SUBJECTS[what]} that can't be sent: ${withoutSource(describe(cause))}.`;
  return cause instanceof DetachedError
    ? fail(
        'ERR_TASK_DETACHED',
        task,
        `${text} A transfer or a stream works once: make a new value for each run, with defer().`,
      )
    : fail('ERR_TASK_NOT_CLONEABLE', task, `${text} ${advice}`.trimEnd(), { cause });
}

/** @param used whether its worker had run other tasks */
export function died(task: string, { kind, code: exitCode, error: cause }: Exit, used = false): TaskError {
  const earlier = used
    ? ' An earlier task on that worker may be the cause, by a promise or a timer that it left behind.'
    : '';
  switch (kind) {
    case 'load-failed':
      return withStarted(loadFailed(task, cause), true);
    case 'exited':
      return fail(
        'ERR_TASK_EXITED',
        task,
        `exited with code ${exitCode}. Return or throw instead, and check that nothing kills its worker.${earlier}`,
        { exitCode },
      );
    case 'crashed':
      return fail(
        'ERR_TASK_CRASHED',
        task,
        `lost its worker to an uncaught error: ${describe(cause)}. Catch it where it is thrown.${earlier}`,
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
