// The threads package keeps the name of an error that is an argument or a result, which a plain copy would drop.
import { isError, isObject } from '../../values/kinds.js';
import { flatten, revive } from '../../values/thrown.js';
import { isFlattenedError } from './package.js';

const WRAPPED = 'rxthreads.error';

/** Has an error travel as a thrown one does, with its name, class and fields. Any other value is left alone. */
export const wrapError = (value: unknown): unknown =>
  isError(value) ? { [WRAPPED]: flatten(value) } : value;

export const unwrapError = (value: unknown): unknown =>
  isObject(value) && WRAPPED in value ? revive(value[WRAPPED]) : value;

/** A copy of the package inside a bundle reduces an error to three strings. This makes an error of them again. */
export function restoreError(value: unknown): unknown {
  if (!isFlattenedError(value)) return value;
  return Object.assign(new Error(value.message), { name: value.name, stack: value.stack });
}
