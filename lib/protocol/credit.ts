/**
 * A worker may be this far ahead of its subscriber. A value weighs from one unit to `Heavy`, by its size,
 * so at most 2,048 small values or 16 large ones are on their way.
 */
export const enum Credit {
  Window = 2048,
  Heavy = 128,
}

/** What a value of `size` bytes counts against the credit window. */
export const weightOf = (size: number): number => Math.min(1 + Math.floor(size / 128), Credit.Heavy);
