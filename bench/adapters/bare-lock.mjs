/** The least that a lock can be: one compare-and-swap to take it, and one store to free it. */
export function open() {
  const word = new Int32Array(new SharedArrayBuffer(4));
  return {
    lock() {
      while (Atomics.compareExchange(word, 0, 0, 1) !== 0) Atomics.wait(word, 0, 1, 1);
    },
    unlock: () => void Atomics.store(word, 0, 0),
  };
}
