// A flood of progress, for a page with no shared memory. A message for each value would keep the page's timers
// waiting, so values travel in bundles. But a task may never yield again to send its last bundle. So each value
// is also posted at once to a side port, at no cost to the page, which reads it only if the bundle is late.
import { Decoder } from '../../values/decoder.js';
import { encodeInto } from '../../values/encode.js';
import { alignUp } from '../../values/format.js';
import { giveBack, Memory } from '../../values/memory.js';
import { AS_COPY } from '../../values/parcel.js';
import { platform } from '../../platform.js';
import { openChannel, type WebPort } from '../common/globals.js';
import type { FloodAside } from '../common/link.js';

/** A flood is this many messages or more, averaging less than `GAP_MS` apart. */
const SAMPLE = 32;
const GAP_MS = 0.2;
const BUNDLE_MESSAGES = 512;
const BUNDLE_BYTES = 1 << 15;
const MESSAGE_BYTES = 2048;

export class FloodWriter {
  readonly #memory = new Memory(new ArrayBuffer(BUNDLE_BYTES));
  /** Where each message of the bundle is. */
  #starts: number[] = [];
  #side: WebPort | undefined;
  #length = 0;
  #flooding = false;
  /** How many messages there have been since `#countedFrom`. */
  #count = 0;
  #countedFrom = 0;
  #flushPlanned = false;

  constructor(private readonly port: WebPort) {}

  /** False if it did not take the message. */
  write(message: unknown): boolean {
    if (!this.#flooding) {
      if (++this.#count === SAMPLE) this.#review();
      return false;
    }
    const start = this.#length;
    const size = encodeInto(message, false, AS_COPY, false, this.#memory, start, start + MESSAGE_BYTES);
    if (typeof size !== 'number') {
      giveBack(size.memory);
      return false;
    }
    this.#starts.push(start);
    this.#length = start + alignUp(size);
    // What was encoded is posted, so that no getter runs twice.
    (this.#side ??= this.#announce()).postMessage(new Decoder(this.#memory, start).read());
    if (++this.#count === BUNDLE_MESSAGES || this.#length > BUNDLE_BYTES - MESSAGE_BYTES) this.flush();
    return true;
  }

  #announce(): WebPort {
    const { port1, port2: side } = openChannel();
    this.port.postMessage({ aside: { side } satisfies FloodAside }, [side]);
    if (!this.#flushPlanned)
      platform.defer(() => {
        this.#flushPlanned = false;
        this.flush();
      });
    this.#flushPlanned = true;
    return port1;
  }

  /** Sends the bundle, if one is begun. Call it before posting anything else. */
  flush(): void {
    if (!this.#side) return;
    const bundle = this.#memory.buffer.slice(0, this.#length) as ArrayBuffer;
    this.port.postMessage({ aside: { bundle, starts: this.#starts } satisfies FloodAside });
    this.#starts = [];
    this.#side.close();
    this.#side = undefined;
    this.#length = 0;
    this.#review();
  }

  #review(): void {
    const now = platform.now();
    this.#flooding = this.#count >= SAMPLE && now - this.#countedFrom < this.#count * GAP_MS;
    this.#count = 0;
    this.#countedFrom = now;
  }
}
