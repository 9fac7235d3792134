// The two ways to go through a value, which follow what structured cloning follows.
import { isList, itemAt, valuesOf } from './arrays.js';
import { baseOf, collectionType, defineField, isOrdinary, setField } from './classes.js';
import { isError, isObject } from './kinds.js';

export const DROPS_FIELDS = /^(Map|Set|Date|RegExp|\w*Error)$/;

/** What is cloned with an object that is no view. A built-in's own fields are not, and an error's may reach far. */
export function childrenOf(object: object, base = baseOf(object)): unknown[] {
  if (base === 'Object' || base === 'Array') return valuesOf(object);
  const children: unknown[] =
    DROPS_FIELDS.test(base) && !isOrdinary(object, base) ? [] : Object.values(object);
  (collectionType(object, base) as MapConstructor | undefined)?.prototype.forEach.call(object, (value, key) =>
    children.push(key, value),
  );
  if (isError(object)) children.push(causeOf(object)?.value);
  if (base === 'ImageData') children.push((object as { data: unknown }).data);
  return children;
}

const causeOf = (error: object): PropertyDescriptor | undefined =>
  Object.getOwnPropertyDescriptor(error, 'cause');

/** An object of the kind that this one is cloned as, but with nothing in it. Undefined if it holds no other object. */
function emptyLike(object: object): object | undefined {
  if (Array.isArray(object)) return new Array<unknown>(object.length);
  const type = collectionType(object);
  if (type) return new (type as MapConstructor)();
  if (isOrdinary(object)) return {};
  if (!isError(object) || !isObject(causeOf(object)?.value)) return undefined;
  const { name, message, stack } = object;
  const error = new Error(message);
  for (const [key, value] of Object.entries({ name, stack })) defineField(error, key, value, false);
  return error;
}

const BEING_SWAPPED = Symbol();

/** Swaps some objects of a value for others, and keeps its repeats and cycles. */
export class Rewriter {
  readonly #done = new Map<object, unknown>();
  /** The objects that are being filled, innermost last. Calls would run out of stack long before cloning does. */
  readonly #filling: Iterator<void>[] = [];

  /**
   * @param swap gives what stands for an object, which is `descend(object)` for most
   * @param inPlace whether the value is changed, rather than copied
   */
  constructor(
    private readonly swap: (object: object) => unknown,
    private readonly inPlace = false,
  ) {}

  visit(value: unknown): unknown {
    const filling = this.#filling;
    const { length } = filling;
    const result = this.#enter(value);
    while (filling.length > length) if (filling.at(-1)!.next().done) filling.pop();
    return result;
  }

  #enter(value: unknown): unknown {
    if (!isObject(value)) return value;
    if (!this.#done.has(value)) this.#done.set(value, BEING_SWAPPED).set(value, this.swap(value));
    const result = this.#done.get(value);
    if (result === BEING_SWAPPED) throw new Error('what pack() gives must not lead back to the instance');
    return result;
  }

  /** For `swap` to return. What it gives is filled after that. */
  descend(object: object): object {
    if (Array.isArray(object) && isList(object)) return this.#descendList(object);
    const target = this.inPlace ? object : emptyLike(object);
    if (!target || ArrayBuffer.isView(object)) return object;
    this.#done.set(object, target);
    this.#filling.push(this.#fill(object, target));
    return target;
  }

  #descendList(list: unknown[]): unknown[] {
    // Unlike a loop, `concat` boxes no float. It keeps the holes, and runs no subclass's constructor.
    const target = this.inPlace ? list : ([] as unknown[]).concat(list);
    this.#done.set(list, target);
    this.#filling.push(this.#swapItems(target));
    return target;
  }

  *#swapItems(list: unknown[]): Iterator<void> {
    for (let i = 0; i < list.length; i++) {
      const item = itemAt(list, i);
      if (!isObject(item)) continue;
      const swapped = this.#enter(item);
      if (swapped !== item) list[i] = swapped;
      yield;
    }
  }

  /** Yields after each child that is an object, which is filled before the next, as an `unpack` may need all of it. */
  *#fill(object: object, target: object): Iterator<void> {
    const type = collectionType(object) as MapConstructor | undefined;
    if (type) {
      const entries = [...type.prototype.entries.call(object)];
      type.prototype.clear.call(target);
      for (const [key, value] of entries) {
        const swapped = this.#enter(key);
        yield;
        if (type === Map) {
          Map.prototype.set.call(target, swapped, this.#enter(value));
          yield;
        } else Set.prototype.add.call(target, swapped);
      }
    } else if (isError(target) && causeOf(object)) {
      if (this.#set(target, 'cause', causeOf(object)!.value, false)) yield;
    } else for (const [key, child] of Object.entries(object)) if (this.#set(target, key, child)) yield;
  }

  /** @returns whether the child may have to be filled */
  #set(target: object, key: string, child: unknown, enumerable = true): boolean {
    const swapped = this.#enter(child);
    if (!this.inPlace && enumerable) setField(target, key, swapped);
    else if (!this.inPlace || !Object.is(swapped, child)) defineField(target, key, swapped, enumerable);
    return isObject(child);
  }
}
