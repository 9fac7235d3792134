// How values are marked for special treatment. A worker's entry is a bundle, which leaves this module out,
// so that it shares this state with whatever the user's file imports.

/** On the prototype of a class that keeps its identity across threads: the class's name. */
export const CLASS_NAME = Symbol.for('rxthreads.class');

/** By class name, how to turn a cloned object back into an instance. `rxthreads/sync` fills it when it loads. */
export const restorers = new Map<string, (object: object) => void>();

export interface RegisteredClass {
  readonly name: string;
  readonly prototype: object;
  readonly pack?: (instance: object) => unknown;
  readonly unpack?: (data: unknown) => object;
}

/** What `registerClass` was given, by name and by prototype. */
export const registered = new Map<string | object | null, RegisteredClass>();

/** Set where values only pass through on their way to a receiver that knows no classes. */
export const relay = { active: false };

/** The values marked for moving, each with its list if it was given one. Absent until the first mark. */
export let marks: WeakMap<object, readonly object[] | undefined> | undefined;

/**
 * Marks `value` to be moved instead of copied, wherever it sits in an argument, a progress value or a result.
 * With no `list`, it moves everything transferable that `value` holds, such as buffers, ports and web streams, and
 * copies views of part of a buffer.
 *
 * @example
 * const pixels = new Uint8Array(1 << 26);
 * await pool.tasks.blur(transfer(pixels)).result(); // pixels.length is now 0
 */
export function transfer<T>(value: T, list?: readonly object[]): T {
  if (list !== undefined && !Array.isArray(list)) {
    throw new TypeError('The list given to transfer() must be an array of the things to move.');
  }
  if (typeof value === 'object' && value !== null) (marks ??= new WeakMap()).set(value, list);
  return value;
}
