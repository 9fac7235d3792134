import { REF_CLASS } from '../transport/port/messages.js';
import type { Ref } from '../task/types.js';
import { isObject } from '../values/kinds.js';
import { registered, state } from '../values/marks.js';

class Kept {
  constructor(readonly object: object) {}
}

function pack(kept: object): unknown {
  if (!state.keepRef)
    throw new TypeError(
      "ref() works only in an actor's result or progress, as a pool's thread may go at any time",
    );
  return state.keepRef(kept as Kept);
}

/**
 * In an actor's result or progress, at any depth: the object stays here, and arrives as an `Actor` of its methods.
 * Closing that releases the object, and disposes it if it is disposable.
 *
 * @example
 * export const prepare = (sql: string) => ref(db.prepare(sql));
 */
export function ref<T extends object>(object: T): Ref<T> {
  if (!isObject(object))
    throw new TypeError('ref() takes an object with methods. Return anything else as it is.');
  registered.set(Kept.prototype, { name: REF_CLASS, prototype: Kept.prototype, pack });
  state.hasRefs = true;
  return new Kept(object) as unknown as Ref<T>;
}
