// Which bytes of a buffer travel, when a value has only views of parts of it.

/** The bytes from `start` up to `end`. */
export interface Range {
  start: number;
  end: number;
  /** The size of the largest element that a view of these bytes has. */
  alignment: number;
}

/** The ranges of one buffer that views cover. */
export class Coverage {
  /** The sum of the views' lengths. */
  bytes = 0;
  #ranges: Range[] = [];
  /** Whether `#ranges` is in order, and none overlaps the next. */
  #merged = true;
  #overlaps = false;

  add(start: number, length: number, alignment: number): void {
    if (length === 0) return;
    const last = this.#ranges.at(-1);
    if (last && start < last.end) this.#merged = false;
    this.#ranges.push({ start, end: start + length, alignment });
    this.bytes += length;
  }

  /** Whether any two views have a byte in common. */
  get overlaps(): boolean {
    this.#merge();
    return this.#overlaps;
  }

  /** The range that a view has together with all the views that overlap it, directly or through others. */
  rangeAround(start: number, length: number): Range | undefined {
    this.#merge();
    const ranges = this.#ranges;
    let low = 0;
    let high = ranges.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ranges[middle].end <= start) low = middle + 1;
      else high = middle;
    }
    const range = ranges.at(low);
    return range && length > 0 && range.start <= start && start + length <= range.end ? range : undefined;
  }

  #merge(): void {
    if (this.#merged) return;
    const merged: Range[] = [];
    for (const range of this.#ranges.sort((a, b) => a.start - b.start)) {
      const last = merged.at(-1);
      if (last && range.start < last.end) {
        last.end = Math.max(last.end, range.end);
        last.alignment = Math.max(last.alignment, range.alignment);
        this.#overlaps = true;
      } else merged.push(range);
    }
    this.#ranges = merged;
    this.#merged = true;
  }
}

export function coverageOf(coverages: Map<ArrayBufferLike, Coverage>, buffer: ArrayBufferLike): Coverage {
  let coverage = coverages.get(buffer);
  if (!coverage) {
    coverage = new Coverage();
    coverages.set(buffer, coverage);
  }
  return coverage;
}
