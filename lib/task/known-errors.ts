import { DetachedError } from '../values/moves.js';
import type { ErrorClass } from '../values/thrown.js';
import { TaskError } from './task-error.js';

/** The classes that an error from a worker may be restored to. */
export const knownErrors = (errors: readonly ErrorClass[]): ErrorClass[] => [
  ...errors,
  TaskError,
  DetachedError,
];
