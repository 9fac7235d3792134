import { randomBits } from '../platform/random.js';
import { Word, type Kind } from './layout.js';
import { allocate, Shared } from './shared.js';
import { useOf, type Use } from './uses.js';

/** The base of everything that threads sleep on. */
export abstract class Waitable extends Shared {
  readonly #words = new Int32Array(this.buffer);
  #use: Use | undefined;

  /**
   * @param initialWords gives the words from `Word.State` on
   * @internal
   */
  protected constructor(kind: Kind, bytes: number, initialWords: () => number[]) {
    super(() => {
      const words = new Int32Array(allocate(bytes));
      words.set([kind, randomBits(26), randomBits(26), ...initialWords()]);
      return words.buffer;
    });
  }

  /** @internal */
  protected get words(): Int32Array {
    return this.#words;
  }

  /**
   * The way to the words for changing them.
   * @internal
   */
  protected use(): Use {
    if (!this.#use?.current) this.#use = useOf(this.#words);
    return this.#use;
  }
}

/** @internal */
export const BASIC_BYTES = (Word.State + 1) * 4;
