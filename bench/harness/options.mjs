import { parseArgs } from 'node:util';
import { workloads } from '../workloads/index.mjs';

export const USUAL_ROUNDS = 9;

export const usage = `Usage: node bench/run.mjs [options]

  --only PATTERN  the workloads whose names match this regular expression, such as cold or "tiny|remote"
  --rounds N      turns for each contender (${USUAL_ROUNDS}, or a workload's own number)
  --save          replace the rows that were measured, in bench/results.* and docs/performance.*

Workloads: ${workloads.map(({ name }) => name).join(', ')}`;

export function readOptions(args) {
  const { values } = parseArgs({
    args,
    options: {
      only: { type: 'string', default: '' },
      rounds: { type: 'string' },
      save: { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  const { only, rounds, save, help } = values;
  if (rounds !== undefined && !/^[1-9]\d*$/.test(rounds)) {
    throw new RangeError(`--rounds takes a positive whole number, not "${rounds}".`);
  }
  const chosen = workloads.filter(({ name }) => new RegExp(only).test(name));
  if (chosen.length === 0) throw new RangeError(`No workload's name matches "${only}".`);
  return { workloads: chosen, rounds: rounds && Number(rounds), save, help };
}
