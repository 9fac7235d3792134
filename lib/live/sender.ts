import { platform } from '../platform/platform.js';
import { weightOf } from '../transport/protocol/credit.js';
import { Relayed, type LiveMessage } from '../transport/protocol/live.js';
import { openBatch } from '../values/batch.js';
import { locateUnsendable } from '../values/locate.js';
import { pack, ParcelKind, sendPacked, snapshot, type Packed, type Parcel } from '../values/parcel.js';
import type { Route } from '../values/survey.js';

/** A quarter of the credit window, so that the task reads one batch while the next is being written. */
const BATCH_VALUES = 512;

/** Where a job's live messages go, once it has started. */
export interface LiveLink {
  post(message: LiveMessage, moves?: object[]): void;
  /** Call before posting a value that has `Packed.risks`. Throws if the link refuses it. */
  label?(risks: string[]): void;
}

/**
 * Carries what a job's live arguments say, in order. Each value is copied at once, so later changes to it don't show.
 * The first value of a turn of the event loop leaves at once, and the rest of them in batches.
 */
export class LiveSender {
  /** How many messages have been posted. */
  sent = 0;
  readonly #batch = openBatch();
  #batchIndex = 0;
  #link: LiveLink | undefined;
  /** What is to be posted once the job has started. */
  #backlog: (() => void)[] = [];
  #flushPlanned = false;
  #closed = false;

  constructor(
    private readonly route: Route,
    private readonly fail: (what: 'arguments' | 'callback', error: unknown, advice?: string) => void,
  ) {}

  open(link: LiveLink): void {
    this.#link = link;
    for (const post of this.#backlog.splice(0)) post();
    this.flush();
  }

  close(): void {
    this.#closed = true;
    this.#backlog = [];
  }

  /** Sends a stream's next value. @returns its weight */
  next(index: number, value: unknown): number {
    if (this.#closed) return 0;
    if (value instanceof Relayed) {
      this.flush();
      this.#postBytes(index, value.event, value.parcel, value.weight);
      return value.weight;
    }
    if (index !== this.#batchIndex) this.flush();
    this.#batchIndex = index;
    try {
      const written = this.#batch.add(value, this.route);
      if (typeof written !== 'number') {
        const weight = weightOf(written.bytes);
        this.#sendPacked(index, 'value', value, written, weight);
        return weight;
      }
      if (this.#batch.full || this.#batch.count === BATCH_VALUES) this.flush();
      else if (this.#link && !this.#flushPlanned) this.#flushNowAndLater();
      return weightOf(written);
    } catch (error) {
      this.#refuse('value', value, error);
      return 0;
    }
  }

  #flushNowAndLater(): void {
    this.flush();
    this.#flushPlanned = true;
    platform.defer(() => {
      this.#flushPlanned = false;
      this.flush();
    });
  }

  flush(): void {
    const batch = this.#batch.take();
    if (batch) this.#postBytes(this.#batchIndex, 'values', [ParcelKind.Value, batch], 0);
  }

  #postBytes(index: number, event: LiveMessage['event'], parcel: Parcel, detail: number): void {
    const bytes = parcel[1] as ArrayBuffer;
    this.#whenOpen(() =>
      this.#post(index, event, parcel, detail, bytes.byteLength > 1024 ? [bytes] : undefined),
    );
  }

  /** Sends anything but a stream's value. */
  send(index: number, event: LiveMessage['event'], value?: unknown, detail = 0): void {
    try {
      this.#sendPacked(index, event, value, pack(value, this.route), detail);
    } catch (error) {
      this.#refuse(event, value, error);
    }
  }

  #sendPacked(
    index: number,
    event: LiveMessage['event'],
    value: unknown,
    given: Packed,
    detail: number,
  ): void {
    const packed = this.#link ? given : snapshot(given);
    this.flush();
    this.#whenOpen(() => {
      try {
        if (packed.risks && !this.#closed) this.#link!.label?.(packed.risks);
        sendPacked(packed, (parcel, moves) => this.#post(index, event, parcel, detail, moves));
      } catch (error) {
        this.#refuse(event, value, error);
      }
    });
  }

  /** Fails the task for an argument that turns out not to be one that it can be given. */
  refuseArgument(error: unknown): void {
    this.fail('arguments', error);
  }

  #refuse(event: LiveMessage['event'], value: unknown, error: unknown): void {
    const fromCallback = event === 'resolve' || event === 'reject';
    this.fail(
      fromCallback ? 'callback' : 'arguments',
      error,
      locateUnsendable(value, fromCallback ? 'result' : 'input'),
    );
  }

  #whenOpen(post: () => void): void {
    if (this.#link) post();
    else if (!this.#closed) this.#backlog.push(post);
  }

  #post(index: number, event: LiveMessage['event'], parcel: Parcel, detail: number, moves?: object[]): void {
    if (this.#closed) return;
    this.#link!.post({ type: 'live', index, event, parcel, detail }, moves);
    this.sent++;
  }
}
