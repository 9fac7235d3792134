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
};

const rounded = number => String(Number(number.toPrecision(3)));

export function quantity(number, unit) {
  const [size, suffix] = SCALES[unit].find(([size]) => Math.abs(number) >= size) ?? SCALES[unit].at(-1);
  return rounded(number / size) + suffix;
}

export const times = ratio => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
