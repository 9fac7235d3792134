import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { roleOf } from '../adapters/index.mjs';
import { headlines, workloads } from '../workloads/index.mjs';
import { drawChart } from './chart.mjs';
import { drawSweep } from './sweep-chart.mjs';
import { costTable, detailTable, ratioSummary, targetTable } from './tables.mjs';

const pathOf = relative => fileURLToPath(new URL(relative, import.meta.url));

/** Kept so that a run of some workloads can rewrite the page of all. */
const STORE = pathOf('../results.json');
const PAGE = pathOf('../../docs/performance.md');
const DETAILS = pathOf('../results.md');
const CHOOSING = pathOf('../../docs/choosing.md');
const CHART = pathOf('../../docs/performance.svg');
const SWEEP_CHART = pathOf('../values.svg');
const MANIFEST = pathOf('../package.json');

const readOr = (path, fallback) => (existsSync(path) ? readFileSync(path, 'utf8') : fallback);

async function writeFormatted(filepath, text) {
  mkdirSync(dirname(filepath), { recursive: true });
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}

function section(runs, conditions) {
  const packages = Object.entries(JSON.parse(readFileSync(MANIFEST, 'utf8')).dependencies);
  const peers = packages.filter(([name]) => roleOf(name) === 'peer');
  return [
    ratioSummary(runs),
    'Each figure is the median of its rounds, ± half their range. A ratio above 1 favours rxthreads.',
    `All are from one run of \`npm run bench\` on: ${conditions}.`,
    `Peers: ${peers.map(peer => peer.join(' ')).join(', ')}.`,
  ].join('\n\n');
}

const details = runs =>
  [
    '# Results',
    '`npm run bench -- --save` writes this page. [The README](README.md) has the method, and why targets are missed.',
    '## Against our targets',
    targetTable(runs),
    '## Every library',
    ...runs.flatMap(run => [
      `**${run.workload.title}** (\`${run.workload.name}\`; ${run.conditions})`,
      detailTable(run),
    ]),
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
  const before = JSON.parse(readOr(STORE, '{}'));
  const stored = Object.fromEntries(
    workloads.filter(({ name }) => name in before).map(({ name }) => [name, before[name]]),
  );
  for (const { workload, results } of runs) stored[workload.name] = { conditions, results };
  await writeFormatted(
    STORE,
    JSON.stringify(stored, (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value)),
  );

  const all = workloads
    .filter(({ name }) => name in stored)
    .map(workload => ({ workload, ...stored[workload.name] }));
  await writeFormatted(DETAILS, details(all));
  const published = headlines.map(headline => runs.find(({ workload }) => workload === headline));
  if (published.every(Boolean)) {
    await writeSection(PAGE, 'bench', section(published, conditions));
    writeFileSync(CHART, drawChart(published));
  }
  if (!stored.sweep) return;
  writeFileSync(SWEEP_CHART, drawSweep(stored.sweep.results));
  await writeSection(CHOOSING, 'costs', costTable(stored.sweep.results));
}
