import { isThreadless } from '../adapters/index.mjs';
import { ranked, ratioOf } from '../harness/statistics.mjs';
import { judge } from '../harness/targets.mjs';
import { outcome, quantity, threadCount, times } from './format.mjs';

/** The times that a sample may give beside its value. */
const CPU_COLUMNS = { cpu: 'CPU each', mainCpu: 'Main thread CPU' };

/** Markdown, padded so that it reads as well in a terminal. */
function table(header, rows) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map(row => row[column].length)));
  const line = cells => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map(width => '-'.repeat(width)), ...rows].map(line).join('\n');
}

/** Every library's figures for one workload, the best library first. */
export function detailTable({ workload, results }) {
  if (workload.table) return workload.table(results);
  const counts = [...new Set(results.map(({ threads }) => threads))].sort((a, b) => a - b);
  const pooled = results.filter(({ lib }) => !isThreadless(lib));
  const fields = Object.keys(CPU_COLUMNS).filter(field => results.some(result => result[field]));

  function cells(lib, threads) {
    const result = results.find(each => each.lib === lib && each.threads === threads);
    const wasTried = !isThreadless(lib) && pooled.some(each => each.threads === threads);
    if (!result) return [wasTried ? 'failed' : '', ...fields.map(() => '')];
    return [outcome(result, workload.unit), ...fields.map(field => quantity(result[field].median, 'time'))];
  }

  return table(
    ['Library', ...counts.flatMap(count => [threadCount(count), ...fields.map(field => CPU_COLUMNS[field])])],
    ranked(results, workload.better).map(({ lib }) => [lib, ...counts.flatMap(count => cells(lib, count))]),
  );
}

/** The sweep's ratios to the best peer, shape by size. A run that left out one side shows the other's rate. */
export function ratioTable(cells) {
  const shapes = [...new Set(cells.map(({ shape }) => shape))];
  const sizes = [...new Set(cells.map(({ size }) => size))].sort((a, b) => a - b);

  function text(shape, size) {
    const { ours, peer } = cells.find(cell => cell.shape === shape && cell.size === size) ?? {};
    if (ours && peer) return times(ratioOf({ ours, peer }));
    return ours || peer ? quantity((ours ?? peer).value.median, 'rate') : '';
  }

  return table(
    ['Shape', ...sizes.map(size => quantity(size, 'bytes'))],
    shapes.map(shape => [shape, ...sizes.map(size => text(shape, size))]),
  );
}

const COSTED = { ascii: 'Text', buffer: 'A buffer', floats: 'An array of numbers', records: 'Records' };
const COSTED_SIZES = [1, 100, 1024, 10_240].map(kb => kb * 1024);

/** What it takes to send a value to a thread and back, for some of the sweep's shapes and sizes. */
export function costTable(cells) {
  const cost = (shape, size) => {
    const nearest = cells
      .filter(cell => cell.shape === shape)
      .sort((a, b) => Math.abs(a.size - size) - Math.abs(b.size - size));
    return quantity(Number((1 / nearest[0].ours.value.median).toPrecision(1)), 'time');
  };
  return table(
    ['There and back', '1 KB', '100 KB', '1 MB', '10 MB'],
    Object.entries(COSTED).map(([shape, title]) => [title, ...COSTED_SIZES.map(size => cost(shape, size))]),
  );
}

const verdict = met => (met ? 'met' : 'MISSED');

const FIGURES = ['Workload', 'rxthreads', 'Against', 'Ratio'];
const figuresOf = ({ title, ours, against = '', ratio = '' }) => [title, ours, against, ratio];
const rowsOf = runs => runs.flatMap(({ workload, results }) => judge(workload, results));

/** What a user gets, with no word of our targets. */
export const ratioSummary = runs => table(FIGURES, rowsOf(runs).map(figuresOf));

/** One row for each target that the runs can be judged on, or an empty string if there is none. */
export function targetTable(runs) {
  const rows = rowsOf(runs).map(row => [
    ...figuresOf(row),
    row.target,
    row.met === undefined ? '' : verdict(row.met),
  ]);
  return rows.length === 0 ? '' : table([...FIGURES, 'Target', 'Result'], rows);
}
