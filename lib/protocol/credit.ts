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

/** What a value of `size` bytes counts against the credit window. */
export const weightOf = (size: number): number => Math.min(1 + Math.floor(size / 128), Credit.Heavy);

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
    const owed = (this.owed += weight);
    if (this.held || owed < this.step) return;
    this.owed = 0;
    this.send(owed);
  }

  hold(held: boolean): void {
    this.held = held;
    this.add(0);
  }
}
