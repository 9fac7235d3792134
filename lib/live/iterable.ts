import { platform, within } from '../platform/platform.js';
import { Credit } from '../protocol/credit.js';
import { Input } from '../protocol/live.js';
import { DetachedError } from '../values/moves.js';
import { closeStream, isNodeStream, isWebStream, iterate, type Iterated } from '../values/streams.js';
import { flattenAny } from '../values/thrown.js';
import type { ArgumentSlot, LiveSource } from './source.js';

const used = /* @__PURE__ */ new WeakSet<object>();
const isReadOnce = (source: Iterated): boolean =>
  isWebStream(source) || 'next' in source || isNodeStream(source);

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
    // It may fail while its job waits, and the loop is then given that error. With no listener Node would throw it.
    if (isNodeStream(source)) source.on!('error', () => {});
    if (isWebStream(source)) slot.firsts[slot.index] = Input.WebStream;
  }

  open(): void {
    within(this.#context, () => void this.#read());
  }

  async #read(): Promise<void> {
    const { index, sender, scope } = this.slot;
    const next = (): Promise<IteratorResult<unknown>> => (this.#iterator ??= iterate(this.source)).next();
    try {
      while (!this.#closed) {
        const step = await scope.input('input', next);
        if (this.#closed) return;
        if (step.done) return sender.send(index, 'complete');
        if ((this.#credit -= sender.next(index, step.value)) > 0) continue;
        sender.flush();
        while (this.#credit <= 0 && !this.#closed) await new Promise<void>(resume => (this.#resume = resume));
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
