import { compare, median, middleHalf, ranked } from '../harness/statistics.mjs';
import { quantity, times } from './format.mjs';

/** Markdown, padded so that it reads as well in a terminal. */
function table(header, rows) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map(row => row[column].length)));
  const line = cells => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map(width => '-'.repeat(width)), ...rows].map(line).join('\n');
}

const spread = (numbers, show) => (numbers.length > 1 ? middleHalf(numbers).map(show).join(' to ') : '');

/** Every contender's figure for one workload, the best first. */
export function contenderTable({ workload: { unit }, samples }) {
  const show = value => quantity(value, unit);
  return table(
    ['Contender', 'Median', 'Middle half'],
    ranked(samples, unit).map(({ contender, value }) => [
      contender,
      show(value),
      spread(samples[contender], show),
    ]),
  );
}

function describeTarget({ leastRatio, under }, { value, ratios }, unit) {
  const verdict = met => (met ? 'met' : 'missed');
  if (leastRatio) return `${leastRatio}×: ${verdict(median(ratios) >= leastRatio)}`;
  if (under) return `under ${quantity(under, unit)}: ${verdict(value < under)}`;
  return '';
}

function cellsOf(row, { workload: { title, unit }, samples }) {
  const comparison = compare(row, samples, unit);
  const { value, peer, ratios } = comparison;
  // Growth can be zero or less, so a ratio of two growths says nothing.
  const hasRatio = unit !== 'bytes';
  return [
    row.label ? `${title}, ${row.label}` : title,
    quantity(value, unit),
    `${peer.contender}, ${quantity(peer.value, unit)}`,
    hasRatio ? times(median(ratios)) : '',
    hasRatio ? spread(ratios, times) : '',
    String(ratios.length),
    describeTarget(row, comparison, unit),
  ];
}

export const targetTable = runs =>
  table(
    ['Workload', 'rxthreads', 'Against', 'Ratio', 'Middle half', 'Rounds', 'Target'],
    runs.flatMap(run => run.workload.rows.map(row => cellsOf(row, run))),
  );
