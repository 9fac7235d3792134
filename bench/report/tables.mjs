import { ranked } from '../harness/statistics.mjs';
import { judge } from '../harness/targets.mjs';
import { figure, quantity, threadCount } from './format.mjs';

/** Markdown, padded so that it reads as well in a terminal. */
function table(header, rows) {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map(row => row[column].length)));
  const line = cells => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map(width => '-'.repeat(width)), ...rows].map(line).join('\n');
}

/** Every library's figures for one workload, the best library first. */
export function detailTable({ workload, results }) {
  const counts = [...new Set(results.map(({ threads }) => threads))].sort((a, b) => a - b);
  const hasCpu = results.some(({ cpu }) => cpu);
  const columns = (value, cpu) => (hasCpu ? [value, cpu] : [value]);

  function cells(lib, threads) {
    const result = results.find(each => each.lib === lib && each.threads === threads);
    if (!result) return columns('failed', '');
    return columns(figure(result.value, workload.unit), hasCpu && quantity(result.cpu.median, 'time'));
  }

  return table(
    ['Library', ...counts.flatMap(count => columns(threadCount(count), 'CPU each'))],
    ranked(results, workload.better).map(({ lib }) => [lib, ...counts.flatMap(count => cells(lib, count))]),
  );
}

/** One row for each target that the runs can be judged on, or an empty string if there is none. */
export function summaryTable(runs) {
  const rows = runs
    .flatMap(({ workload, results }) => judge(workload, results))
    .map(row => [
      row.title,
      row.ours,
      row.against ?? '',
      row.ratio ?? '',
      row.target,
      row.met ? 'met' : 'MISSED',
    ]);
  return rows.length === 0
    ? ''
    : table(['Workload', 'rxthreads', 'Against', 'Ratio', 'Target', 'Result'], rows);
}
