import { openParcel, toParcel, type Parcel } from './parcel.js';
import { describe, flattenAny, revive, unsendable, type Check, type ErrorClass } from './thrown.js';

/** An error inside a message that must be readable even if the error is not, as when it holds a class that only its sender knows. */
export interface SealedError {
  parcel: Parcel;
  message: string;
}

export function sealError(error: unknown, check?: Check): SealedError {
  const thrown = flattenAny(error, check);
  return { parcel: toParcel(thrown), message: describe(error) };
}

export function openError({ parcel, message }: SealedError, known: readonly ErrorClass[]): unknown {
  try {
    return revive(openParcel(parcel), known);
  } catch (cause) {
    return unsendable(message, cause);
  }
}
