function quantile(numbers, share) {
  const sorted = numbers.toSorted((a, b) => a - b);
  const position = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}

export const median = numbers => quantile(numbers, 0.5);

export const middleHalf = numbers => [quantile(numbers, 0.25), quantile(numbers, 0.75)];

/** How many times better one figure is than another. */
const advantage = (one, other, unit) => (unit === 'rate' ? one / other : other / one);

/** The contenders with their medians, the best first. */
export function ranked(samples, unit) {
  const sign = unit === 'rate' ? -1 : 1;
  return Object.entries(samples)
    .map(([contender, values]) => ({ contender, value: median(values) }))
    .sort((a, b) => sign * (a.value - b.value));
}

/** Sets our samples against the best peer's, round by round. A ratio above 1 favours us. */
export function compare({ ours, against }, samples, unit) {
  const peer = ranked(samples, unit).find(({ contender }) => against.includes(contender));
  const ratios = samples[ours].map((value, round) => advantage(value, samples[peer.contender][round], unit));
  return { value: median(samples[ours]), peer, ratios };
}
