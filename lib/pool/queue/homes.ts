import type { Thread } from '../threads/thread.js';

export type Key = string | number;

/** So many keys each have a place of their own. Further ones share the places of a table, by their hash. */
const MAX_EXACT = 10_000;
const TABLE_SIZE = 1 << 16;

/** FNV-1a, folded to the size of the table. */
function placeOf(key: Key): number {
  const text = String(key);
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 16)) & (TABLE_SIZE - 1);
}

/** Remembers each key's thread for as long as that lives, in a fixed amount of memory. Forgetting one would break its promise. */
export class Homes {
  readonly #exact = new Map<Key, Thread>();
  readonly #table = new Map<number, Thread>();
  readonly #ofThread = new Map<Thread, { keys: Key[]; places: number[] }>();

  get(key: Key): Thread | undefined {
    return this.#exact.get(key) ?? (this.#table.size > 0 ? this.#table.get(placeOf(key)) : undefined);
  }

  /** Gives a thread to a key that has none. */
  set(key: Key, thread: Thread): void {
    const own = this.#ofThread.get(thread) ?? { keys: [], places: [] };
    this.#ofThread.set(thread, own);
    if (this.#exact.size < MAX_EXACT) {
      this.#exact.set(key, thread);
      own.keys.push(key);
    } else {
      const place = placeOf(key);
      this.#table.set(place, thread);
      own.places.push(place);
    }
  }

  countOn(thread: Thread): number {
    const own = this.#ofThread.get(thread);
    return own ? own.keys.length + own.places.length : 0;
  }

  forget(thread: Thread): void {
    const own = this.#ofThread.get(thread);
    if (!own) return;
    this.#ofThread.delete(thread);
    for (const key of own.keys) this.#exact.delete(key);
    for (const place of own.places) this.#table.delete(place);
  }
}
