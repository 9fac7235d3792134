/** What can be in an `OrderedQueue`, and in only one at a time. */
export interface Queueable {
  /** The queue's note of where the item is: its index in the list, or the bitwise complement of that in the heap. */
  queueIndex: number;
}

/** The list's gaps are closed once there are this many more of them than there are items. */
const SLACK = 1024;

/**
 * Items in order, any of which can be removed. Those that arrive in order, as nearly all do, join a plain list, and the
 * rest go to a binary heap. Remove an item before you change what its order depends on.
 */
export class OrderedQueue<Item extends Queueable> {
  /** A removed item leaves a gap, but never at `#head` or at the end. */
  #list: (Item | undefined)[] = [];
  #head = 0;
  #listed = 0;
  readonly #heap: Item[] = [];

  constructor(private readonly isBefore: (a: Item, b: Item) => boolean) {}

  get size(): number {
    return this.#listed + this.#heap.length;
  }

  push(item: Item): void {
    const list = this.#list;
    if (this.#listed === 0 || this.isBefore(list[list.length - 1]!, item)) {
      item.queueIndex = list.length;
      list.push(item);
      this.#listed++;
    } else {
      this.#heap.push(item);
      this.#settle(item, this.#heap.length - 1);
    }
  }

  peek(): Item | undefined {
    const listed = this.#listed > 0 ? this.#list[this.#head] : undefined;
    if (this.#heap.length === 0) return listed;
    const heaped = this.#heap[0];
    return listed && this.isBefore(listed, heaped) ? listed : heaped;
  }

  /** @returns false if the item was not in this queue */
  remove(item: Item): boolean {
    const index = item.queueIndex;
    if ((index < 0 ? this.#heap[~index] : this.#list[index]) !== item) return false;
    if (index < 0) this.#removeFromHeap(~index);
    else this.#removeFromList(index);
    return true;
  }

  /** Its items, in no order. */
  items(): Item[] {
    return this.#list.filter(item => item !== undefined).concat(this.#heap);
  }

  #removeFromList(index: number): void {
    const list = this.#list;
    list[index] = undefined;
    this.#listed--;
    if (this.#listed === 0) {
      // Emptying the array itself would give up its memory, which the next item needs again.
      if (list.length > SLACK) this.#list = [];
      this.#head = this.#list.length;
      return;
    }
    while (list[this.#head] === undefined) this.#head++;
    while (list[list.length - 1] === undefined) list.pop();
    if (list.length > 2 * this.#listed + SLACK) this.#closeGaps();
  }

  #closeGaps(): void {
    const items = this.#list.filter(item => item !== undefined);
    for (let index = 0; index < items.length; index++) items[index].queueIndex = index;
    this.#list = items;
    this.#head = 0;
  }

  #removeFromHeap(index: number): void {
    const last = this.#heap.pop()!;
    if (index < this.#heap.length) this.#settle(last, index);
  }

  /** Puts an item in the heap, by moving the free place at `index` up or down to where the item belongs. */
  #settle(item: Item, index: number): void {
    const heap = this.#heap;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!this.isBefore(item, heap[parent])) break;
      this.#put(heap[parent], index);
      index = parent;
    }
    for (let left = 2 * index + 1; left < heap.length; left = 2 * index + 1) {
      const right = left + 1;
      const child = right < heap.length && this.isBefore(heap[right], heap[left]) ? right : left;
      if (!this.isBefore(heap[child], item)) break;
      this.#put(heap[child], index);
      index = child;
    }
    this.#put(item, index);
  }

  #put(item: Item, index: number): void {
    this.#heap[index] = item;
    item.queueIndex = ~index;
  }
}
