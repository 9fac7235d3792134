export const mean = values => values.reduce((sum, value) => sum + value) / values.length;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Gives `{ median, min, max }` for each field of the samples. */
export function summarize(samples) {
  const fields = Object.keys(samples[0]).map(field => {
    const values = samples.map(sample => sample[field]);
    return [field, { median: median(values), min: Math.min(...values), max: Math.max(...values) }];
  });
  return Object.fromEntries(fields);
}

/** Each library's result at its better thread count, the best library first. */
export function ranked(results, better) {
  const sign = better === 'higher' ? -1 : 1;
  return results
    .toSorted((a, b) => sign * (a.value.median - b.value.median))
    .filter((result, index, sorted) => sorted.findIndex(({ lib }) => lib === result.lib) === index);
}

/** How many times the best peer's rate rxthreads reached, at one shape and size of the sweep. */
export const ratioOf = ({ ours, peer }) => ours.value.median / peer.value.median;
