// Turns what a worker says went wrong into what a subscriber is given.
import { ReplyKind, type Fault } from '../transport/protocol/replies.js';
import { expired, loadFailed, notSent, unknownTask, withStarted } from '../task/failures.js';
import { knownErrors } from '../task/known-errors.js';
import type { TaskError } from '../task/task-error.js';
import { openError } from '../values/sealed-error.js';
import type { ErrorClass } from '../values/thrown.js';
import type { Job } from './job.js';

/** For a reply whose value could not be read. */
export function unreadableReply(name: string, was: ReplyKind, error: unknown): TaskError {
  if (was === ReplyKind.Progress) return notSent(name, 'progress', error);
  if (was === ReplyKind.Live) return notSent(name, 'callback', error);
  return notSent(name, was === ReplyKind.Result ? 'result' : 'thrown', error);
}

/** @param names the tasks that there are */
export function faultError(
  { name, maxWait }: Job,
  { kind, cause, advice, started }: Fault,
  errors: readonly ErrorClass[],
  names: string[],
): TaskError {
  if (kind === 'unknown') return unknownTask(name, names);
  if (kind === 'expired') return expired(name, maxWait!);
  const error = openError(cause, knownErrors(errors));
  return kind === 'load' ? loadFailed(name, error) : withStarted(notSent(name, kind, error, advice), started);
}
