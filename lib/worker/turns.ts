import { platform } from '../platform/platform.js';
import type { Link } from '../transport/protocol/link.js';
import { Slice } from '../platform/slice.js';

/** Tells a worker's loop when to give the event loop a turn, so that it hears of a cancellation before its next step. */
export class Turns extends Slice {
  /** Calls back after that turn, with a new slice begun. */
  readonly take: (callback: () => void) => void;

  constructor({ catchUp }: Pick<Link, 'catchUp'>) {
    super(catchUp && 1);
    this.take = callback =>
      (catchUp ?? platform.defer)(() => {
        this.begin();
        callback();
      });
    this.begin();
  }
}
