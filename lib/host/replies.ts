// Turns what a worker replied into what a subscriber is given.
import { ReplyKind, type Fault } from '../protocol/replies.js';
import { loadFailed, notSent, unknownTask, withStarted } from '../task/failures.js';
import { TaskError } from '../task/task-error.js';
import { DetachedError } from '../values/moves.js';
import { Unreadable } from '../values/parcel.js';
import { revive } from '../values/thrown.js';
import type { Translator } from './host.js';
import type { WorkerSettings } from './options.js';

/** A pool or an actor. */
export interface Reader {
  readonly settings: Pick<WorkerSettings, 'errors'>;
  readonly translator: Translator | undefined;
}

/** Stands in for a value, when the subscriber gets this error instead. */
export class Failure {
  constructor(readonly error: unknown) {}
}

export const reviveFor = ({ settings }: Reader, thrown: unknown): unknown =>
  revive(thrown, [...settings.errors, TaskError, DetachedError]);

/** The value of a progress reply or of an ending, or else a `Failure`. */
export function readValue(reader: Reader, name: string, kind: ReplyKind, value: unknown): unknown {
  const threw = kind === ReplyKind.Throw;
  try {
    if (value instanceof Unreadable) throw value.error;
    // The task began, even if what it threw is the error of another that did not.
    if (threw) value = withStarted(reviveFor(reader, value), true);
    if (reader.translator) value = reader.translator.receive(value);
    return threw ? new Failure(value) : value;
  } catch (error) {
    return new Failure(
      notSent(name, threw ? 'thrown' : kind === ReplyKind.Progress ? 'progress' : 'result', error),
    );
  }
}

/** @param names gives the tasks that there are */
export function readFault(
  reader: Reader,
  name: string,
  { kind, cause, advice, started }: Fault,
  names: () => string[],
): TaskError {
  if (kind === 'unknown') return unknownTask(name, names());
  const error = reviveFor(reader, cause);
  return kind === 'load' ? loadFailed(name, error) : withStarted(notSent(name, kind, error, advice), started);
}
