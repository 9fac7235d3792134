// Objects that look ordinary, and must not be copied field by field.
import { platform } from '../platform/platform.js';
import { isUrl, lineageOf } from './classes.js';
import { isMovable } from './moves.js';

const { isRawJSON } = JSON as { isRawJSON?: (value: unknown) => boolean };

/** What Node's `markAsUncloneable` was given. Absent until the first mark. */
let marked: WeakSet<object> | undefined;

export function noteUncloneable(object: object): void {
  marked ??= new WeakSet();
  marked.add(object);
}

export const isMarkedUncloneable = (object: object): boolean => marked !== undefined && marked.has(object);

export const isRawJson = (object: object): boolean => isRawJSON?.(object) ?? false;

export function hasFields(object: object): boolean {
  for (const key in object) if (Object.hasOwn(object, key)) return true;
  return false;
}

/** Whether an instance shows its data only through its class's getters, so that a clone of it would be `{}`. */
export function arrivesEmpty(object: object): boolean {
  const { base, hasGetter } = lineageOf(Object.getPrototypeOf(object) as object | null);
  if (base !== 'Object' || !hasGetter || Array.isArray(object) || hasFields(object)) return false;
  if (isUrl(object) || isMovable(object)) return false;
  return !(Symbol.toStringTag in object) || clonesAsPlainObject(object);
}

/** A host may write a class of its own in JavaScript, and clone it in a way of its own, or refuse it. */
function clonesAsPlainObject(object: object): boolean {
  try {
    const { base, exact } = lineageOf(Object.getPrototypeOf(platform.clone(object)) as object | null);
    return exact && base === 'Object';
  } catch {
    return false;
  }
}

export const describeInstance = (object: object): string =>
  `an instance of ${(object.constructor as { name?: string } | undefined)?.name || 'a class with no name'}`;
