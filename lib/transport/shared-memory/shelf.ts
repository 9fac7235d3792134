/** Enough for a pool of many threads that is closed and opened again. */
const MAX_ITEMS = 64;

/**
 * Keeps shared memory that is no longer in use, for the next thread or pool. V8 does not count such memory when it decides
 * to collect garbage, so new buffers would pile up, and malloc would then keep their pages. The collector may empty a shelf.
 */
export class Shelf<T extends object> {
  readonly #items: WeakRef<T>[] = [];

  put(item: T): void {
    this.#items.push(new WeakRef(item));
    if (this.#items.length > MAX_ITEMS) this.#items.shift();
  }

  take(): T | undefined {
    let item: T | undefined;
    while (!item && this.#items.length > 0) item = this.#items.pop()!.deref();
    return item;
  }
}
