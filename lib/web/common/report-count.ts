// Firefox drops a message that holds shared memory if its sender goes before it is read, and a lock whose report is
// lost stays held. So a worker ends only once the page has read its reports, which both count in shared words.
import { platform } from '../../platform/platform.js';
import { deadline } from '../../platform/timers.js';

const enum Word {
  /** The worker adds `STEP` for each report, and the page sets `ENDING` when it will wait for no further one. */
  Sent,
  /** The page adds `STEP` for each. */
  Read,
}
const ENDING = 1;
const STEP = 2;

/** A worker that died in the middle of a report never sends it. */
const PATIENCE_MS = 1000;

/** The worker's half. */
export class SentReports {
  readonly words = new Int32Array(new SharedArrayBuffer(8));

  /** Call before each report. A worker that is about to be terminated stops here, short of the lock. */
  add(): void {
    if (Atomics.add(this.words, Word.Sent, STEP) & ENDING) this.#awaitRead(-1);
  }

  /** Blocks until the page has read them all. */
  flush(): void {
    this.#awaitRead(Atomics.load(this.words, Word.Sent) & ~ENDING);
  }

  #awaitRead(count: number): void {
    let read = Atomics.load(this.words, Word.Read);
    while (read !== count) {
      Atomics.wait(this.words, Word.Read, read);
      read = Atomics.load(this.words, Word.Read);
    }
  }
}

/** The page's half. */
export class ReadReports {
  #afterEach: (() => void) | undefined;

  constructor(private readonly words: Int32Array) {}

  add(): void {
    Atomics.add(this.words, Word.Read, STEP);
    Atomics.notify(this.words, Word.Read);
    this.#afterEach?.();
  }

  /** Lets the worker send no more, and calls back once those that it has sent are read. */
  close(done: () => void): void {
    const sent = Atomics.or(this.words, Word.Sent, ENDING);
    const allRead = (): boolean => Atomics.load(this.words, Word.Read) === sent;
    if (allRead()) return done();
    const finish = (): void => {
      this.#afterEach = undefined;
      clear();
      done();
    };
    const clear = deadline(platform.now() + PATIENCE_MS, finish);
    this.#afterEach = () => allRead() && finish();
  }
}
