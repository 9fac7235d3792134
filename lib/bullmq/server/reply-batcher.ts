import { platform } from '../../platform/platform.js';
import type { StoredReply } from '../format/format.js';

/** The least time between two posts. A post costs Redis and both sides more than a tiny task does. */
const GAP_MS = 5;
/** Fewer replies than this are no sign of load, and a thread may be waiting for the answer to one of them. */
const LOAD = 8;
const MAX_UNPOSTED = 1 << 15;
const MAX_WAIT_MS = 100;

/** A letter holds replies of this many characters, or else only one. */
const LETTER_SIZE = 1 << 19;
/** About what a reply takes beside its value. */
const OVERHEAD = 64;

function inLetters(replies: StoredReply[]): StoredReply[][] {
  const letters: StoredReply[][] = [];
  let room = 0;
  for (const reply of replies) {
    const size = reply[3].length + OVERHEAD;
    if (size > room) {
      letters.push([]);
      room = LETTER_SIZE;
    }
    letters.at(-1)!.push(reply);
    room -= size;
  }
  return letters;
}

/** Gathers a server's replies. After a quiet spell one leaves at once, and under load they leave in batches. */
export class ReplyBatcher {
  /** Resolves when everything that was added so far has been posted. */
  flushed: Promise<unknown> = Promise.resolve();
  readonly #batches = new Map<string, StoredReply[]>();
  #postedAt = -Infinity;
  #unposted = 0;
  #movedAt = 0;

  /** @param post must not reject */
  constructor(private readonly post: (client: string, replies: StoredReply[]) => Promise<unknown>) {}

  /** Whether it holds enough, or has held it for long enough, that a reply added now may be slow to leave. */
  isBehind(): boolean {
    return (
      this.#unposted > MAX_UNPOSTED || (this.#unposted > 0 && platform.now() - this.#movedAt > MAX_WAIT_MS)
    );
  }

  add(client: string, reply: StoredReply): void {
    if (this.#unposted === 0) this.#movedAt = platform.now();
    this.#unposted += reply[3].length;
    if (this.#batches.size === 0) this.flushed = this.flushed.then(() => this.#flush());
    const batch = this.#batches.get(client);
    if (batch) batch.push(reply);
    else this.#batches.set(client, [reply]);
  }

  async #flush(): Promise<void> {
    const wait = this.#postedAt + GAP_MS - platform.now();
    await new Promise<void>(resolve => (wait > 0 ? platform.timer(resolve, wait) : platform.defer(resolve)));
    const batches = [...this.#batches];
    this.#batches.clear();
    const count = batches.reduce((sum, [, replies]) => sum + replies.length, 0);
    this.#postedAt = count >= LOAD ? platform.now() : -Infinity;
    const size = this.#unposted;
    await Promise.all(
      batches.flatMap(([client, replies]) => inLetters(replies).map(letter => this.post(client, letter))),
    );
    this.#unposted -= size;
    this.#movedAt = platform.now();
  }
}
