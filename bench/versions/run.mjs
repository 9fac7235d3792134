// Compares this checkout with another that has been built. The two take turns, each sample in a new process.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { CASES } from './cases.mjs';

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '15' }, only: { type: 'string', default: '' } },
  allowPositionals: true,
});
if (positionals.length !== 1) {
  console.error('Usage: node bench/versions/run.mjs <other checkout> [--rounds 15] [--only <pattern>]');
  process.exit(1);
}

const pathOf = name => fileURLToPath(new URL(name, import.meta.url));
const checkouts = { here: pathOf('../..'), other: resolve(positionals[0]) };

const sample = (checkout, name) =>
  Number(execFileSync(process.execPath, [pathOf('sample.mjs'), checkouts[checkout], name]));

const quantile = (numbers, share) =>
  numbers.toSorted((a, b) => a - b)[Math.round((numbers.length - 1) * share)];

console.log(
  `Node ${process.versions.node}, ${values.rounds} rounds. A ratio above 1 means that this checkout is slower.\n`,
);
console.log('| Case | Other | Here | Ratio | Middle half |\n| --- | --- | --- | --- | --- |');
for (const [name, { unit, oldestNode = 0 }] of Object.entries(CASES)) {
  if (!new RegExp(values.only).test(name) || parseInt(process.versions.node) < oldestNode) continue;
  const times = { here: [], other: [] };
  for (let round = 0; round < Number(values.rounds); round++) {
    const order = round % 2 === 0 ? ['here', 'other'] : ['other', 'here'];
    for (const checkout of order) times[checkout].push(sample(checkout, name));
  }
  const ratios = times.here.map((time, round) => time / times.other[round]);
  const [low, middle, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share).toFixed(2));
  const [other, here] = [times.other, times.here].map(
    list => `${Number(quantile(list, 0.5).toPrecision(3))} ${unit}`,
  );
  console.log(`| ${name} | ${other} | ${here} | ${middle} | ${low} to ${high} |`);
}
