import {
  block,
  checkBlocking,
  waitFor,
  type AsyncWaitOptions,
  type Attempt,
  type WaitOptions,
} from './wait.js';
import { Waitable } from './waitable.js';

/** Something that threads wait for, and that none of them takes. */
export abstract class Condition extends Waitable {
  /**
   * Begins one wait. Its attempt succeeds once the condition holds, or has held since.
   * @internal
   */
  protected abstract watch(): Attempt;

  /** Blocks this thread until the condition holds, even for a moment. */
  wait(options?: WaitOptions): void {
    checkBlocking('wait', options);
    block('wait', this.words, this.watch(), options);
  }

  waitAsync(options?: AsyncWaitOptions): Promise<void> {
    return waitFor('waitAsync', this.words, this.watch(), options);
  }
}
