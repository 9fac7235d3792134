import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { contendersOf, workloads } from '../workloads/index.mjs';
import { drawChart } from './chart.mjs';
import { contenderTable, targetTable } from './tables.mjs';

const pathOf = relative => fileURLToPath(new URL(relative, import.meta.url));

/** Every sample, kept so that a run of some workloads can rewrite the pages of all. */
const STORE = pathOf('../results.json');
const DETAILS = pathOf('../results.md');
const PAGE = pathOf('../../docs/performance.md');
const CHART = pathOf('../../docs/performance.svg');
const MANIFEST = pathOf('../package.json');

const readJson = path => JSON.parse(readFileSync(path, 'utf8'));

async function writeFormatted(filepath, text) {
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}

function summary(runs) {
  const contenders = runs.flatMap(({ workload }) => contendersOf(workload));
  const peers = Object.entries(readJson(MANIFEST).dependencies).filter(([name]) => contenders.includes(name));
  const conditions = new Set(runs.map(({ commit, machine }) => `commit ${commit} on ${machine}`));
  return [
    targetTable(runs),
    'Each figure is a median. A ratio is the median of the paired rounds, and above 1 it favours rxthreads.',
    `Measured at ${[...conditions].join('; and at ')}. In the repository, \`bench/results.md\` has every contender, and each row's commit.`,
    `Peers: ${peers.map(peer => peer.join(' ')).join(', ')}.`,
  ].join('\n\n');
}

const details = runs =>
  [
    '# Results',
    '`npm run bench -- --save` writes this page. [Performance](../docs/performance.md) has the ratios and the method.',
    ...runs.flatMap(run => [
      `## ${run.workload.title}`,
      `\`${run.workload.name}\`, at commit ${run.commit} on ${run.machine}.`,
      contenderTable(run),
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

const shortened = (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value);

/** Replaces the saved samples of this run's workload, keeps the others, and rewrites the pages and the chart. */
export async function save({ workload: measured, ...run }) {
  const stored = readJson(STORE);
  stored[measured.name] = run;
  await writeFormatted(STORE, JSON.stringify(stored, shortened));

  const runs = workloads
    .filter(({ name }) => name in stored)
    .map(workload => ({ workload, ...stored[workload.name] }));
  await writeFormatted(DETAILS, details(runs));
  await writeSection(PAGE, 'bench', summary(runs));
  writeFileSync(CHART, drawChart(runs));
}
