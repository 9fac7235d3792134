import { Credit } from '../transport/protocol/credit.js';
import { Input } from '../transport/protocol/live.js';
import type { JobHandle, Startable, TaskObserver } from '../task/executor.js';
import { flattenAny } from '../values/thrown.js';
import type { ArgumentSlot, LiveSource } from './source.js';

/** A task, its `progress$` or a `parallelFrom` as an argument. It is held back while its reader is a window behind. */
export class PacedSource implements LiveSource, TaskObserver {
  readonly holds = true;
  readonly relays = true;
  #job: JobHandle | undefined;
  #credit: number = Credit.Window;
  #closed = false;

  constructor(
    private readonly source: Startable,
    private readonly slot: ArgumentSlot,
  ) {
    if (source.call?.options.prefetch === undefined) return;
    // Its own window is then all that may be unread.
    this.#credit = 1;
    slot.firsts[slot.index] = Input.Prefetched;
  }

  /** With its reader, as its own input may be hot, and its pool may be about to close. */
  subscribe(): void {
    const { source, slot } = this;
    this.#job = slot.scope.input(source.call ? 'argument' : 'input', () => source.start(this));
    if (this.#closed) this.close();
    else this.#job.hold(this.#credit <= 0);
  }

  progress(value: unknown): void {
    this.#pace(-this.slot.sender.next(this.slot.index, value));
  }

  result(value: unknown, silent: boolean): void {
    const { sender, index } = this.slot;
    if (!silent) sender.next(index, value);
    if (!this.#closed) sender.send(index, 'complete');
  }

  error(error: unknown): void {
    if (!this.#closed) this.slot.sender.send(this.slot.index, 'error', flattenAny(error));
  }

  hear([, , weight]: unknown[]): void {
    this.#pace(weight as number);
  }

  #pace(change: number): void {
    const job = this.#job;
    this.#credit += change;
    const held = this.#credit <= 0;
    // Its pool takes these for a loop's steps, and so knows that values are moving.
    if (this.source.call) job?.handOver?.();
    if (held) this.slot.sender.flush();
    else job?.moveOn?.();
    job?.hold(held);
  }

  close(): void {
    this.#closed = true;
    this.#job?.unsubscribe();
  }
}
