import { defineField } from '../values/classes.js';
import { openParcel, toParcel } from '../values/parcel.js';
import { findLive, takeLive } from './kinds.js';

/** Arguments as they are now, for a subscription that can't make its jobs yet. The live ones stay as they are. */
export function copyArguments(given: readonly unknown[]): unknown[] {
  const places = findLive(given) ?? [];
  const [data, sources] = takeLive(given, places);
  try {
    const args = openParcel(toParcel(data, true)) as unknown[];
    for (const [number, [index, , key]] of places.entries()) {
      if (key === undefined) args[index] = sources[number];
      else defineField(args[index] as object, key, sources[number]);
    }
    return args;
  } catch {
    // They are refused by name when they are sent.
    return [...given];
  }
}
