import { BehaviorSubject, type Observable } from 'rxjs';

const SHOWN = 24;

const pairsOf = (word: string): Set<string> =>
  new Set(Array.from({ length: word.length + 1 }, (_, i) => ` ${word} `.slice(i, i + 2)));

/** Finds words by the pairs of letters that they share with a query. It is slow to build, and quick to ask. */
export class SearchIndex {
  readonly #words: string[] = [];
  /** For each pair of letters, the places in `#words` of those that have it. */
  readonly #places = new Map<string, number[]>();
  readonly #size = new BehaviorSubject(0);

  constructor(words: string[]) {
    for (const word of words) this.add(word);
  }

  add(word: string): void {
    for (const pair of pairsOf(word)) {
      if (!this.#places.has(pair)) this.#places.set(pair, []);
      this.#places.get(pair)!.push(this.#words.length);
    }
    this.#size.next(this.#words.push(word));
  }

  search(query: string): string[] {
    const pairs = pairsOf(query);
    const shared = new Uint8Array(this.#words.length);
    for (const pair of pairs) for (const place of this.#places.get(pair) ?? []) shared[place]++;
    const found: [word: string, score: number][] = [];
    for (const [place, word] of this.#words.entries())
      if (shared[place] >= pairs.size / 2)
        found.push([word, shared[place] / (pairsOf(word).size + pairs.size)]);
    return found
      .sort((a, b) => b[1] - a[1])
      .slice(0, SHOWN)
      .map(([word]) => word);
  }

  size(): Observable<number> {
    return this.#size;
  }

  crash(): void {
    setTimeout(() => {
      throw new Error('Crashed on request');
    });
  }
}
