// An ordinary module: it imports nothing from rxthreads.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Matches {
  /** How much of the dictionary has been searched, from 0 to 1. */
  done: number;
  best: string[];
}

const words = readFileSync(join(dirname(require.resolve('word-list')), 'words.txt'), 'utf8').split('\n');

/** The number of insertions, deletions and substitutions that turn `a` into `b`. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    row = next;
  }
  return row[b.length];
}

/** Yields the five closest words so far as it goes, and returns the closest of all. */
export function* search(query: string): Generator<Matches, Matches> {
  let best: [word: string, score: number][] = [];
  const matches = (done: number): Matches => ({ done, best: best.map(([word]) => word) });
  for (const [index, word] of words.entries()) {
    const score = distance(query, word);
    if (best.length < 5 || score < best[4][1]) {
      best.push([word, score]);
      best = best.sort((a, b) => a[1] - b[1]).slice(0, 5);
    }
    if (index % 5000 === 0) yield matches(index / words.length);
  }
  return matches(1);
}
