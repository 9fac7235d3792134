// The parts of the threads package that are used. They are described here because it exports no types.
import { isObject } from '../../values/kinds.js';

type Convert = (value: unknown) => unknown;

/** Its `dist/common.js`. */
export interface Common {
  serialize: Convert;
  deserialize: Convert;
  registerSerializer(
    serializer: Record<'serialize' | 'deserialize', (value: unknown, next: Convert) => unknown>,
  ): void;
}

/** Its `dist/transferable.js`. */
export interface Transferables {
  isTransferDescriptor: (value: unknown) => value is { send: unknown; transferables: object[] };
}

/** Whether this is what the package's default serializer makes of an error. */
export const isFlattenedError = (value: unknown): boolean => isObject(value) && '__error_marker' in value;
