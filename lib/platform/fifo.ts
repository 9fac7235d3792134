/** A queue whose `shift` takes constant time however long it is, which an array's does not. */
export class Fifo<T> {
  #back: T[] = [];
  /** The items to leave next, last first. */
  #front: T[] = [];

  get size(): number {
    return this.#front.length + this.#back.length;
  }

  push(item: T): void {
    this.#back.push(item);
  }

  /** The queue must not be empty. */
  shift(): T {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop()!;
  }
}
