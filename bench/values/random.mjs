import { readFileSync } from 'node:fs';
import wordListPath from 'word-list';

let words;

/** A seeded source of numbers and words, so that every library's process builds the same values. */
export function seeded(seed) {
  // Read here so that the workloads with no use for it don't carry it in their heap.
  words ??= readFileSync(wordListPath, 'latin1').split('\n');
  let state = Math.imul(seed + 1, 0x9e3779b1);

  function fraction() {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  }
  const below = limit => Math.floor(fraction() * limit);
  const pick = list => list[below(list.length)];
  const word = () => pick(words);
  const phrase = count => listOf(count, word).join(' ');

  return { fraction, below, pick, word, phrase };
}

/** Grown by `push`, as most arrays are: V8 serializes one that was allocated with holes more slowly. */
export function listOf(count, make) {
  const list = [];
  while (list.length < count) list.push(make(list.length));
  return list;
}

/** The values that a workload sends in turn, so that no library is timed on one it has just seen. */
export const variants = (count, make) => listOf(count, seed => make(seeded(seed)));
