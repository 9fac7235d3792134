import { Credit, CreditReturn, weightOf } from '../../transport/protocol/credit.js';
import { Input, type LiveMessage } from '../../transport/protocol/live.js';
import { Fifo } from '../../platform/fifo.js';
import { readBatch } from '../../values/batch.js';
import { openParcel, Unreadable, type BatchReader } from '../../values/parcel.js';
import { iterate, type Iterated } from '../../values/streams.js';
import { revive } from '../../values/thrown.js';
import type { ArgumentLink, LiveEnd } from './live-end.js';

type Step = IteratorResult<unknown, undefined>;

const done = (): Promise<Step> => Promise.resolve({ done: true, value: undefined });

/** The stream reads only when asked. If it read ahead, an idle stream would say that its task is waiting. */
function toWebStream(values: AsyncIterableIterator<unknown>): AsyncIterable<unknown> {
  // Test environments that imitate a browser leave this global out.
  if (typeof ReadableStream !== 'function') return values;
  const stream = new ReadableStream(
    {
      pull: controller =>
        values.next().then(step => (step.done ? controller.close() : controller.enqueue(step.value))),
      cancel: () => {
        void values.return!();
      },
    },
    { highWaterMark: 0 },
  );
  // WebKit's streams have no iterator.
  stream[Symbol.asyncIterator] ??= () =>
    Object.assign(iterate(stream as Iterated), {
      [Symbol.asyncIterator]() {
        return this;
      },
    }) as never;
  return stream;
}

/** An Observable or an async iterable, as its task sees it. Values are decoded only as they are read. */
export class InputStream implements LiveEnd {
  readonly argument: AsyncIterable<unknown>;
  #messages = new Fifo<LiveMessage>();
  #batch: BatchReader | undefined;
  #over = false;
  #waiting: (() => void)[] = [];
  #turn: Promise<void> | undefined;
  readonly #credit: CreditReturn;

  /** @param paced whether the caller reads on only when it is given credit */
  constructor(
    private readonly link: ArgumentLink,
    private readonly paced: boolean,
    input: unknown,
  ) {
    const iterator = (): AsyncIterableIterator<unknown> => ({
      next: () => this.#next(),
      return: () => this.#leave(),
      [Symbol.asyncIterator]() {
        return this;
      },
    });
    this.argument =
      input === Input.WebStream ? toWebStream(iterator()) : { [Symbol.asyncIterator]: iterator };
    this.#credit = new CreditReturn(input === Input.Prefetched ? 1 : Credit.Step, weight =>
      link.report('credit', weight),
    );
  }

  get isAwaited(): boolean {
    return this.#waiting.length > 0;
  }

  hear(message: LiveMessage): void {
    if (!this.#over) this.#messages.push(message);
    this.interrupt();
  }

  interrupt(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }

  /** Values that are at hand resolve in microtasks, so a loop over them would hear no message, and fire no timer. */
  #next(): Promise<Step> {
    const { turns } = this.link;
    if (!this.#turn && turns.step()) return this.#take();
    this.#turn ??= new Promise<void>(turns.take).then(() => {
      this.#turn = undefined;
    });
    return this.#turn.then(() => this.#take());
  }

  #take(): Promise<Step> {
    const { link } = this;
    if (this.#over || link.ended()) return done();
    const cancellation = link.cancellation();
    if (cancellation) return Promise.reject(cancellation);
    if (this.#batch || this.#messages.size > 0) {
      try {
        return this.#read();
      } catch (error) {
        link.fault('arguments', error);
        return this.#take();
      }
    }
    link.startedWaiting();
    return new Promise<void>(wake => this.#waiting.push(wake)).then(() => this.#take());
  }

  #read(): Promise<Step> {
    if (!this.#batch) {
      const { event, parcel, detail } = this.#messages.shift();
      const value = openParcel(parcel);
      if (event === 'value') return this.#give(value, detail);
      this.#over = event !== 'values';
      if (this.#over) return event === 'error' ? Promise.reject(revive(value)) : done();
      this.#batch = readBatch(value as ArrayBuffer | unknown[]);
    }
    const batch = this.#batch;
    const value = batch.read();
    if (batch.done) this.#batch = undefined;
    if (value instanceof Unreadable) throw value.error;
    return this.#give(value, weightOf(batch.size));
  }

  #give(value: unknown, weight: number): Promise<Step> {
    if (this.paced) this.#credit.add(weight);
    return Promise.resolve({ done: false, value });
  }

  #leave(): Promise<Step> {
    if (!this.#over) this.link.report('leave');
    this.#over = true;
    this.#messages = new Fifo();
    this.#batch = undefined;
    this.interrupt();
    return done();
  }
}
