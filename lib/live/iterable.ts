import { platform } from '../platform/platform.js';
import { Credit } from '../protocol/credit.js';
import { ColdTask } from '../task/task.js';
import { DetachedError } from '../values/moves.js';
import { flattenAny } from '../values/thrown.js';
import type { ArgumentSlot, LiveSource } from './source.js';

/** What an async iterable may be besides: a generator, a web stream or a Node stream. */
export interface Iterated extends Partial<AsyncIterable<unknown>>, Partial<AsyncIterator<unknown>> {
  getReader?(): { read(): Promise<IteratorResult<unknown>>; cancel(): Promise<void>; releaseLock(): void };
  cancel?(): Promise<void>;
  pipe?: unknown;
  destroy?(): void;
  on?(event: 'error', listener: () => void): void;
}

const used = /* @__PURE__ */ new WeakSet<object>();
const ignore = (): void => {};
const isNodeStream = (source: Iterated): boolean => source.pipe !== undefined && source.destroy !== undefined;
const isReadOnce = (source: Iterated): boolean =>
  'getReader' in source || 'next' in source || isNodeStream(source);

export function checkUnused(source: Iterated): void {
  if (used.has(source)) throw new DetachedError('A stream was given to an earlier subscription.');
}

/** A stream's own iterator would put off `return` until a read that is pending has ended, which may be never. */
function iterate(source: Iterated): AsyncIterator<unknown> {
  const reader = source.getReader?.();
  if (!reader) return source[Symbol.asyncIterator]!();
  const release = (): never => reader.releaseLock() as never;
  return { next: () => reader.read(), return: () => reader.cancel().then(release, release) };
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
    if (isNodeStream(source)) source.on!('error', ignore);
  }

  /** A task is subscribed with its consumer, as its own input may be hot, and its pool may be about to close. */
  subscribe(): void {
    if (this.source instanceof ColdTask) void this.#read();
  }

  open(): void {
    if (this.source instanceof ColdTask) return;
    const read = (): void => void this.#read();
    if (this.#context) this.#context.runInAsyncScope(read, undefined, undefined);
    else read();
  }

  async #read(): Promise<void> {
    const { index, sender, scope } = this.slot;
    const next = (): Promise<IteratorResult<unknown>> => (this.#iterator ??= iterate(this.source)).next();
    try {
      while (!this.#closed) {
        const step = await scope.input(this.source instanceof ColdTask ? 'argument' : 'input', next);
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
    const { source } = this;
    if (isNodeStream(source)) source.destroy!();
    // Whoever could have been told of a failure to close has gone.
    const ending = this.#iterator
      ? this.#iterator.return?.()
      : source.getReader
        ? source.cancel!()
        : source.return?.();
    Promise.resolve(ending).catch(ignore);
  }
}
