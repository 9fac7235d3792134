import type { Timing } from '../types.js';

/** Each doubling is split into 16 buckets, so a percentile is within about 3%. */
const STEPS = 16;
const BUCKETS = 29 * STEPS;

/** Durations from a microsecond to an hour, in a fixed 4 KB. Longer ones count exactly in `mean` and `max`. */
export class Histogram {
  readonly #counts = new Float64Array(BUCKETS);
  #count = 0;
  #sum = 0;
  #max = 0;

  get sum(): number {
    return this.#sum;
  }

  record(ms: number): void {
    const micros = Math.min(ms * 1000, 0xffffffff) >>> 0;
    const shift = Math.max(0, 27 - Math.clz32(micros));
    this.#counts[shift * STEPS + (micros >>> shift)]++;
    this.#count++;
    this.#sum += ms;
    if (ms > this.#max) this.#max = ms;
  }

  summary(): Timing {
    return {
      mean: this.#sum / (this.#count || 1),
      p50: this.#percentile(0.5),
      p99: this.#percentile(0.99),
      max: this.#max,
    };
  }

  #percentile(share: number): number {
    let below = 0;
    const bucket = this.#counts.findIndex(count => {
      below += count;
      return below >= this.#count * share;
    });
    const shift = Math.max(0, Math.floor(bucket / STEPS) - 1);
    return Math.min(((bucket - shift * STEPS + 0.5) * 2 ** shift) / 1000, this.#max);
  }
}
