import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { roleOf } from '../adapters/index.mjs';
import { workloads } from '../workloads/index.mjs';
import { drawChart } from './chart.mjs';
import { drawSweep } from './sweep-chart.mjs';
import { costTable, detailTable, summaryTable } from './tables.mjs';

const pathOf = relative => fileURLToPath(new URL(relative, import.meta.url));

/** The figures behind the page, kept so that a run of some workloads can redraw all of them. */
const STORE = pathOf('../results.json');
const PAGE = pathOf('../../docs/performance.md');
const DETAILS = pathOf('../results.md');
const CHOOSING = pathOf('../../docs/choosing.md');
const CHART = pathOf('../../docs/performance.svg');
const SWEEP_CHART = pathOf('../../docs/values.svg');
const MANIFEST = pathOf('../package.json');

const readOr = (path, fallback) => (existsSync(path) ? readFileSync(path, 'utf8') : fallback);

async function writeFormatted(filepath, text) {
  mkdirSync(dirname(filepath), { recursive: true });
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}

function conditionLines(runs) {
  const distinct = [...new Set(runs.map(({ conditions }) => conditions))];
  if (distinct.length === 1) return [`Measured by \`npm run bench\` on: ${distinct[0]}.`];
  return distinct.map(conditions => {
    const names = runs.filter(run => run.conditions === conditions).map(({ workload }) => workload.name);
    return `Measured by \`npm run bench -- --only ${names.join(',')}\` on: ${conditions}.`;
  });
}

function section(runs) {
  const packages = Object.entries(JSON.parse(readFileSync(MANIFEST, 'utf8')).dependencies);
  const peers = packages.filter(([name]) => roleOf(name) === 'peer');
  return [
    summaryTable(runs),
    'Each figure is the median of its rounds, ± half their range. A ratio above 1 favours rxthreads.',
    ...conditionLines(runs),
    `Peers: ${peers.map(peer => peer.join(' ')).join(', ')}.`,
    '[bench/results.md](../bench/results.md) has every library, its CPU time, and each cell of the sweep.',
  ].join('\n\n');
}

const details = runs =>
  [
    '# Every library in every workload',
    '`npm run bench -- --save` writes this page. [Performance](../docs/performance.md) has the method.',
    ...runs.flatMap(run => [`**${run.workload.title}** (\`${run.workload.name}\`)`, detailTable(run)]),
  ].join('\n\n');

/** Rewrites the part of a page that lies between two comments with this name. */
function writeSection(path, name, text) {
  const [before, after] = [`<!-- ${name}:start -->`, `<!-- ${name}:end -->`];
  const page = readFileSync(path, 'utf8');
  const [start, end] = [page.indexOf(before), page.indexOf(after)];
  if (start === -1 || end < start) throw new Error(`${path} needs ${before} and then ${after}.`);
  return writeFormatted(path, `${page.slice(0, start)}${before}\n\n${text}\n\n${page.slice(end)}`);
}

/** Replaces the saved figures of these workloads, keeps the others, and rewrites the pages and the charts. */
export async function save(runs, conditions) {
  const stored = JSON.parse(readOr(STORE, '{}'));
  for (const { workload, results } of runs) stored[workload.name] = { conditions, results };
  await writeFormatted(
    STORE,
    JSON.stringify(stored, (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value)),
  );

  const all = workloads
    .filter(({ name }) => name in stored)
    .map(workload => ({ workload, ...stored[workload.name] }));
  await writeSection(PAGE, 'bench', section(all));
  await writeFormatted(DETAILS, details(all));
  writeFileSync(CHART, drawChart(all));
  if (!stored.sweep) return;
  writeFileSync(SWEEP_CHART, drawSweep(stored.sweep.results));
  await writeSection(CHOOSING, 'costs', costTable(stored.sweep.results));
}
