import { ranked } from '../harness/statistics.mjs';
import { quantity } from './format.mjs';
import { escaped, OTHER, OURS, svg } from './svg.mjs';

const COLUMNS = 2;
const MARGIN = 12;
const PANEL_WIDTH = 440;
const PANEL_GAP = 22;
const HEADING_HEIGHT = 42;
const ROW_HEIGHT = 22;
const LABEL_WIDTH = 146;
const LONGEST_BAR = 215;

function bar({ contender, value }, { y, largest, unit }) {
  const isOurs = contender.startsWith('rxthreads');
  const width = Math.max(1, Math.round((LONGEST_BAR * value) / largest));
  const emphasis = isOurs ? ` fill="${OURS}" font-weight="600"` : '';
  return [
    `<text x="${LABEL_WIDTH - 8}" y="${y + 12}" text-anchor="end"${emphasis}>${escaped(contender)}</text>`,
    `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="15" rx="2" fill="${isOurs ? OURS : OTHER}"/>`,
    `<text x="${LABEL_WIDTH + width + 6}" y="${y + 12}"${emphasis}>${quantity(value, unit)}</text>`,
  ];
}

function panel({ workload: { title, unit }, samples }) {
  const rows = ranked(samples, unit);
  const largest = Math.max(...rows.map(({ value }) => value));
  return {
    height: HEADING_HEIGHT + rows.length * ROW_HEIGHT,
    elements: [
      `<text y="14" font-size="14" font-weight="600">${escaped(title)}</text>`,
      `<text y="31" font-size="11">${unit === 'rate' ? 'Longer' : 'Shorter'} is better</text>`,
      ...rows.flatMap((row, index) => bar(row, { y: HEADING_HEIGHT + index * ROW_HEIGHT, largest, unit })),
    ],
  };
}

/** A panel of bars for each workload, each on a linear scale of its own that starts at zero. */
export function drawChart(runs) {
  const panels = runs.map(panel);
  const lines = [];
  let y = MARGIN;
  for (let first = 0; first < panels.length; first += COLUMNS) {
    const row = panels.slice(first, first + COLUMNS);
    for (const [column, { elements }] of row.entries()) {
      lines.push(`<g transform="translate(${MARGIN + column * PANEL_WIDTH} ${y})">`, ...elements, '</g>');
    }
    y += Math.max(...row.map(({ height }) => height)) + PANEL_GAP;
  }

  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
  return svg({ title: 'rxthreads beside other worker pools', width, height: y }, lines);
}
