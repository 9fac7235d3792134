import { Reply, type InputMessage } from '../channel/protocol.js';
import { platform } from '../platform.js';
import { tryOpenParcel, Unreadable } from '../values/parcel.js';
import { revive } from '../values/thrown.js';
import { InputStream, type InputReader } from './input-stream.js';

/** Input that comes this soon costs no message to say that it is awaited. */
const REPORT_MS = 15;

export interface InputJob {
  readonly ended: boolean;
  isCancelled(): boolean;
  signal(): AbortSignal;
  send(kind: Reply, value: unknown): void;
  fault(kind: 'arguments', error: unknown): void;
}

/** A job's input streams. It tells the pool when they are awaited, as what would feed them may be in the queue. */
export class Inputs implements InputReader {
  readonly #streams: InputStream[] = [];
  #heard = 0;
  #reportPlanned = false;

  /** Puts a stream at each of these places in `args`. */
  constructor(
    private readonly job: InputJob,
    args: unknown[],
    places: number[],
  ) {
    for (const index of places) args[index] = this.#streams[index] = new InputStream(this);
  }

  hear({ index, event, value: parcel }: InputMessage): void {
    const stream = this.#streams[index];
    const value = tryOpenParcel(parcel);
    this.#heard++;
    if (value instanceof Unreadable) this.job.fault('arguments', value.error);
    else if (event === 'next') stream?.push(value);
    else stream?.end(event === 'error', event === 'error' ? revive(value) : undefined);
    // Another stream may still be awaited, and the last report is now out of date.
    this.startedWaiting();
  }

  /** Has the loops that are waiting look again at whether the job is cancelled. */
  wake(): void {
    this.#streams.forEach(stream => stream.wake());
  }

  cancellation(): Error | undefined {
    return this.job.isCancelled() ? (this.job.signal().reason as Error) : undefined;
  }

  startedWaiting(): void {
    if (this.#reportPlanned) return;
    this.#reportPlanned = true;
    const report = (): void => {
      this.#reportPlanned = false;
      if (!this.job.ended && this.#streams.some(stream => stream.isAwaited))
        this.job.send(Reply.Waiting, this.#heard);
    };
    platform.timer(report, REPORT_MS, true);
  }
}
