/**
 * A worker may be this far ahead of its subscriber. A value weighs from one unit to `Heavy`, by its size,
 * so at most 2,048 small values or 16 large ones are on their way.
 */
export const enum Credit {
  Window = 2048,
  Heavy = 128,
  /** Where returning credit costs a message, this much is returned at a time. */
  Step = Window / 4,
}

/** A job's flags hold, from this bit up, the least that one of its values weighs. */
const LEAST_WEIGHT_SHIFT = 8;

/** The flags with which no more than `count` values fit in the window. */
export const prefetchFlags = (count: number): number =>
  Math.ceil(Credit.Window / count) << LEAST_WEIGHT_SHIFT;

/** What a value of `size` bytes counts against the credit window. @param flags its job's */
export const weightOf = (size: number, flags = 0): number =>
  Math.max(Math.min(1 + Math.floor(size / 128), Credit.Heavy), flags >> LEAST_WEIGHT_SHIFT);

/** Gives a sender back the credit for what has been read, unless the reader is holding it back. */
export class CreditReturn {
  owed = 0;
  held = false;

  /** @param step the least that is worth sending */
  constructor(
    private readonly step: number,
    private readonly send: (weight: number) => void,
  ) {}

  add(weight: number): void {
    this.owed += weight;
    const { owed } = this;
    if (this.held || owed < this.step) return;
    this.owed = 0;
    this.send(owed);
  }

  hold(held: boolean): void {
    this.held = held;
    this.add(0);
  }
}
