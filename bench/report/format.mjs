/** For each unit, its scales from the largest down. */
const SCALES = {
  rate: [
    [1e6, 'M/s'],
    [1e3, 'k/s'],
    [1, '/s'],
  ],
  time: [
    [1, ' s'],
    [1e-3, ' ms'],
    [1e-6, ' µs'],
    [1e-9, ' ns'],
  ],
  bytes: [
    [2 ** 20, ' MB'],
    [2 ** 10, ' KB'],
    [1, ' B'],
  ],
  share: [[0.01, '%']],
  count: [[1, '']],
};

const rounded = number => String(Number(number.toPrecision(3)));

export function quantity(number, unit) {
  const [size, suffix] = SCALES[unit].find(([size]) => Math.abs(number) >= size) ?? SCALES[unit].at(-1);
  return rounded(number / size) + suffix;
}

/** A median, and half the range of its rounds as a share of it. */
export function figure({ median, min, max }, unit) {
  if (min === max || median === 0) return quantity(median, unit);
  return `${quantity(median, unit)} ±${Math.round((50 * (max - min)) / Math.abs(median))}%`;
}

/** A sample that gave up waiting has its deadline as its value. */
export const outcome = ({ value, unanswered }, unit) =>
  unanswered?.median ? `none in ${quantity(value.max, unit)}` : figure(value, unit);

/** There is no ratio to a figure of zero. */
export const times = ratio => (Number.isFinite(ratio) ? `${rounded(ratio)}×` : '');

export const threadCount = count => (count === 1 ? '1 thread' : `${count} threads`);
