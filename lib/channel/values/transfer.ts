/** The values marked for moving, each with its list if it was given one. Absent until the first mark. */
export let marks: WeakMap<object, readonly object[] | undefined> | undefined;

/**
 * Marks `value` to be moved instead of copied, wherever it sits in an argument, a progress value or a result.
 * With no `list`, it moves every `ArrayBuffer`, `MessagePort` and `FileHandle` that `value` holds, and copies
 * views of part of a buffer.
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
