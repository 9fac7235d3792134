// The parts of the threads package that are used. They are described here because it exports no types.
import { isObject } from '../../values/kinds.js';
import { requireFrom } from '../common/locate.js';

type Convert = (value: unknown) => unknown;

/** Its `dist/common.js`, which holds the serializers. */
export interface Common {
  serialize: Convert;
  deserialize: Convert;
  registerSerializer(
    serializer: Record<'serialize' | 'deserialize', (value: unknown, next: Convert) => unknown>,
  ): void;
}

export const loadCommon = (path: string): Common => requireFrom(path)(path) as Common;

/** The `common.js` of each copy whose `file` this thread has loaded. A copy inside a bundle can't be seen. */
export function loadedCopies(file: RegExp): string[] {
  return Object.keys(requireFrom(process.execPath).cache)
    .filter(path => file.test(path))
    .map(path => path.replace(file, '$1common.js'));
}

export const COMMON_FILE = /([\\/]threads[\\/]dist[\\/])common\.js$/;
export const WORKER_FILE = /([\\/]threads[\\/]dist[\\/])worker[\\/]index\.js$/;

/** Whether `Transfer()` made this. Each copy of the package marks it with its own symbol, so it is known by its shape. */
export function isTransfer(value: unknown): value is { send: unknown; transferables: object[] } {
  if (!isObject(value) || !Object.hasOwn(value, 'send') || !Object.hasOwn(value, 'transferables'))
    return false;
  const fields = value as Record<string | symbol, unknown>;
  const isMarked = Object.getOwnPropertySymbols(value).some(symbol => fields[symbol] === true);
  return isMarked && Array.isArray(fields.transferables);
}

/** Whether this is what the package's default serializer makes of an error. */
export const isFlattenedError = (value: unknown): value is Pick<Error, 'name' | 'message' | 'stack'> =>
  isObject(value) && (value as { __error_marker?: unknown }).__error_marker === '$$error';
