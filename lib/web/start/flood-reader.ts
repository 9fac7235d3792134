// The page's half of a flood of progress. `worker/flood-writer.ts` has the scheme.
import { deadline, platform } from '../../platform.js';
import { Decoder } from '../../values/decoder.js';
import { Memory } from '../../values/memory.js';
import type { WebPort } from '../common/globals.js';
import type { FloodAside } from '../common/link.js';

const LATE_MS = 8;

/** Passes each message to `hear` once, from whichever comes first. */
export class FloodReader {
  /** Set from a bundle's announcement until it has come, or what waited on its side port has been read. */
  expecting = false;
  #side!: WebPort;
  /** How many messages of this bundle have come by the side port. */
  #heard = 0;
  #clearTimer!: () => void;

  constructor(private readonly hear: (message: unknown) => void) {}

  read(aside: FloodAside): void {
    if ('side' in aside) this.#begin(aside.side);
    else this.#finish(new Memory(aside.bundle), aside.starts);
  }

  #begin(side: WebPort): void {
    this.expecting = true;
    this.#side = side;
    this.#heard = 0;
    this.#clearTimer = platform.timer(() => {
      side.onmessage = ({ data }) => {
        this.#heard++;
        this.hear(data);
      };
      this.#clearTimer = deadline(platform.now() + LATE_MS, () => (this.expecting = false));
    }, LATE_MS);
  }

  #finish(bundle: Memory, starts: number[]): void {
    this.#clearTimer();
    this.expecting = false;
    this.#side.onmessage = null;
    this.#side.close();
    for (const start of starts.slice(this.#heard)) this.hear(new Decoder(bundle, start).read());
  }
}
