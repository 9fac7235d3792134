import { platform } from '../platform/platform.js';
import { fail } from '../task/failures.js';
import { TaskError } from '../task/task-error.js';

const REASONS = {
  closed: 'was closed. Spawn another.',
  released: 'was a reference, which has been closed. Ask for another.',
  unsubscribed:
    'was terminated when its Observable was unsubscribed. Stay subscribed while you use it, or use start().',
  disconnected: 'is no longer connected: the other side has gone, or ended the connection. Subscribe again.',
  died: 'had died. The cause says how. Subscribe again, or retry, for a new one. A reference must be asked for again.',
  failed: 'could not be started. The cause says why.',
  taskEnded:
    'was an argument of a task that has ended, or was cancelled. Await each call before the task returns.',
  outlasted: 'was terminated, as a cancelled call outlasted its grace. Raise grace to keep the state.',
};

export type StopReason = keyof typeof REASONS;

export const actorStopped = (task: string, reason: StopReason, cause?: unknown): TaskError =>
  fail(
    'ERR_ACTOR_STOPPED',
    task,
    `gave no result: its actor ${REASONS[reason]}`,
    cause ? { cause } : undefined,
  );

/** Rewords a task's error for the actor as a whole. */
export function ofActor(error: TaskError): TaskError {
  const { message } = error;
  error.message = message.replace(/^Task ("actor")?/, (_, unnamed) => (unnamed ? 'The actor' : 'Actor '));
  error.stack = error.stack?.replace(message, error.message);
  return error;
}

/** The deaths by an error of actors that had no open call to fail. */
export const idleDeaths = /* @__PURE__ */ new WeakSet<object>();

/**
 * Maps an actor's failure to a promise that resolves once its worker has gone. A failure is here only if the worker
 * was still running, and had a call with a key.
 */
export const keysFreed = /* @__PURE__ */ new WeakMap<object, Promise<unknown>>();

/** For a subscriber of an actor that has nobody to pass its error on to. */
export function printIdleDeath(error: unknown): void {
  if (idleDeaths.delete(error as object)) platform.printUnheard('an actor failed outside any call.', error);
}

export const actorLost = (): TaskError =>
  new TaskError('ERR_ACTOR_STOPPED', 'actor', `The actor ${REASONS.disconnected}`);
