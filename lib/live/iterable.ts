import { platform, within } from '../platform/platform.js';
import { Credit } from '../transport/protocol/credit.js';
import { Input } from '../transport/protocol/live.js';
import { DetachedError } from '../values/moves.js';
import { closeStream, isNodeStream, isWebStream, iterate, type Iterated } from '../values/streams.js';
import { flattenAny } from '../values/thrown.js';
import type { ArgumentSlot, LiveSource } from './source.js';

interface NodeStream {
  readableFlowing?: boolean | null;
  on(event: string, listener: () => void): void;
  pause(): void;
}

const used = /* @__PURE__ */ new WeakSet<object>();
/** A web stream, a generator, a Node stream or a `readline`. */
const isReadOnce = (source: Iterated): boolean =>
  isWebStream(source) || 'next' in source || isNodeStream(source) || 'setPrompt' in source;

export function checkUnused(source: Iterated): void {
  if (used.has(source)) throw new DetachedError('A stream was given to an earlier subscription.');
}

/** Reads an async iterable once its task has started, and as far ahead of the task as the credit window. */
export class IterableSource implements LiveSource {
  readonly #context = platform.captureContext();
  #iterator: AsyncIterator<unknown> | undefined;
  #credit: number = Credit.Window;
  #resume: (() => void) | undefined;
  #closed = false;

  constructor(
    private readonly source: Iterated,
    private readonly slot: ArgumentSlot,
  ) {
    if (isReadOnce(source)) used.add(source);
    if (isWebStream(source)) slot.firsts[slot.index] = Input.WebStream;
    else if (isNodeStream(source)) this.#keep(source as NodeStream);
    // An emitter, such as `readline`, keeps only what it emits after it is asked for an iterator.
    else if (typeof source.on === 'function') this.#iterator = iterate(source);
  }

  #keep(stream: NodeStream): void {
    // It may fail while its job waits, and the loop is then given that error. With no listener Node would throw it.
    stream.on('error', () => {});
    // What flows meanwhile would be lost. A `data` listener starts a flow, and so does the exit of a child process.
    const pause = (): unknown => this.#iterator ?? (stream.readableFlowing && stream.pause());
    stream.on('resume', pause);
    pause();
  }

  open(): void {
    within(this.#context, () => {
      void this.#read();
    });
  }

  async #read(): Promise<void> {
    const { index, sender, scope } = this.slot;
    const next = (): Promise<IteratorResult<unknown>> => {
      this.#iterator ??= iterate(this.source);
      return this.#iterator.next();
    };
    try {
      while (!this.#closed) {
        const step = await scope.input('input', next);
        if (this.#closed) return;
        if (step.done) return sender.send(index, 'complete');
        this.#credit -= sender.next(index, step.value);
        if (this.#credit > 0) continue;
        sender.flush();
        while (this.#credit <= 0 && !this.#closed) {
          await new Promise<void>(resume => {
            this.#resume = resume;
          });
        }
      }
    } catch (error) {
      if (!this.#closed) sender.send(index, 'error', flattenAny(error));
    }
  }

  hear([, , weight]: unknown[]): void {
    this.#credit += weight as number;
    this.#resume?.();
  }

  close(): void {
    this.#closed = true;
    this.#resume?.();
    closeStream(this.source, this.#iterator);
  }
}
