import { ratioOf } from '../harness/statistics.mjs';
import { KB, MB, shapes, sizes } from '../values/shapes.mjs';
import { quantity, times } from './format.mjs';
import { escaped, OTHER, OURS, svg } from './svg.mjs';

const TITLE = 'Echoes per second of rxthreads over those of the best peer, by size of value';

const COLUMNS = 4;
const MARGIN = 12;
const HEADING_HEIGHT = 48;
const PANEL = { width: 220, height: 164 };
const PLOT = { left: 40, right: 188, top: 26, bottom: 130 };
const LABELLED_SIZES = [10, KB, MB, 100 * MB];
const MOST_GRID_LINES = 6;

/** Maps the range from `low` to `high` onto the pixels from `start` to `end`. */
const logScale = (low, high, start, end) => value =>
  Number((start + ((end - start) * Math.log(value / low)) / Math.log(high / low)).toFixed(1));

const x = logScale(sizes[0], sizes.at(-1), PLOT.left, PLOT.right);

/** One axis for every panel, so that they compare. It spans whole powers of two, with room around 1×. */
function ratioAxis(ratios) {
  const low = Math.floor(Math.log2(Math.min(0.5, ...ratios)));
  const high = Math.ceil(Math.log2(Math.max(2, ...ratios)));
  const step = Math.ceil((high - low + 1) / MOST_GRID_LINES);
  const powers = Array.from({ length: high - low + 1 }, (_, index) => low + index);
  return {
    y: logScale(2 ** low, 2 ** high, PLOT.bottom, PLOT.top),
    ticks: powers.filter(power => power % step === 0).map(power => 2 ** power),
  };
}

function grid({ y, ticks }) {
  const stroke = ratio => `stroke="${OTHER}" ${ratio === 1 ? 'stroke-width="1.5"' : 'stroke-opacity="0.25"'}`;
  const label = (left, top, anchor, text) =>
    `<text x="${left}" y="${top}" font-size="10" text-anchor="${anchor}">${text}</text>`;
  return [
    ...ticks.flatMap(ratio => [
      `<path d="M${PLOT.left} ${y(ratio)}H${PLOT.right}" ${stroke(ratio)}/>`,
      label(PLOT.left - 6, y(ratio) + 3, 'end', times(ratio)),
    ]),
    ...sizes.map(size => `<path d="M${x(size)} ${PLOT.bottom}v4" stroke="${OTHER}"/>`),
    ...LABELLED_SIZES.map(size => label(x(size), PLOT.bottom + 16, 'middle', quantity(size, 'bytes'))),
  ];
}

function panel({ title }, cells, axis) {
  const points = cells.map(cell => [x(cell.size), axis.y(ratioOf(cell))]);
  return [
    `<text y="14" font-weight="600">${escaped(title)}</text>`,
    ...grid(axis),
    `<polyline points="${points.join(' ')}" fill="none" stroke="${OURS}" stroke-width="2"/>`,
    ...points.map(([left, top]) => `<circle cx="${left}" cy="${top}" r="2.5" fill="${OURS}"/>`),
  ];
}

/** A small panel for each shape: the ratio to the best peer against the size, both on log scales. */
export function drawSweep(cells) {
  const axis = ratioAxis(cells.map(ratioOf));
  const panels = shapes.flatMap((shape, index) => {
    const left = MARGIN + (index % COLUMNS) * PANEL.width;
    const top = MARGIN + HEADING_HEIGHT + Math.floor(index / COLUMNS) * PANEL.height;
    const own = cells.filter(cell => cell.shape === shape.name);
    return [`<g transform="translate(${left} ${top})">`, ...panel(shape, own, axis), '</g>'];
  });

  const width = 2 * MARGIN + COLUMNS * PANEL.width;
  const height = MARGIN + HEADING_HEIGHT + Math.ceil(shapes.length / COLUMNS) * PANEL.height;
  return svg({ title: TITLE, width, height }, [
    `<text x="${MARGIN}" y="${MARGIN + 14}" font-size="14" font-weight="600">${TITLE}</text>`,
    `<text x="${MARGIN}" y="${MARGIN + 31}" font-size="11">Above the line at 1×, rxthreads is faster</text>`,
    ...panels,
  ]);
}
