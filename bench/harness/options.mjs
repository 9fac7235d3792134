import { parseArgs } from 'node:util';
import { libraries } from '../adapters/index.mjs';
import { quantity } from '../report/format.mjs';
import { shapes, sizes } from '../values/shapes.mjs';
import { headlines, workloads } from '../workloads/index.mjs';

const namesOf = list => list.map(({ name }) => name);
const labelOf = size => quantity(size, 'bytes').replace(' ', '');
const groups = [...new Set(workloads.flatMap(({ group }) => group ?? []))];

export const usage = `Usage: node bench/run.mjs [options]

With no --all or --only, it runs the headline workloads.

  --all          every workload, which takes hours
  --only a,b     workloads: ${namesOf(workloads).join(', ')}
                 or groups of them: ${groups.join(', ')}
  --libs a,b     libraries: ${namesOf(libraries).join(', ')}
  --threads 1,2  thread counts to try, except in workloads that are about the thread count
  --shapes a,b   of the sweep: ${namesOf(shapes).join(', ')}
  --sizes a,b    of the sweep: ${sizes.map(labelOf).join(', ')}
  --rounds N     fresh processes for each figure (2)
  --ms N         length of one measurement (1000)
  --save         update bench/results.*, and docs/performance.md if the headline workloads ran`;

function positiveInteger(flag, text) {
  if (!/^[1-9]\d*$/.test(text)) throw new RangeError(`${flag} takes a positive whole number, not "${text}".`);
  return Number(text);
}

function chosen(flag, text, known) {
  const names = text?.split(',') ?? known;
  const unknown = names.find(name => !known.includes(name));
  if (unknown !== undefined) throw new RangeError(`${flag} has no "${unknown}".`);
  return names;
}

export function readOptions(args) {
  const { values } = parseArgs({
    args,
    options: {
      all: { type: 'boolean' },
      only: { type: 'string' },
      libs: { type: 'string' },
      threads: { type: 'string' },
      shapes: { type: 'string' },
      sizes: { type: 'string' },
      rounds: { type: 'string', default: '2' },
      ms: { type: 'string', default: '1000' },
      save: { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  if (values.save && (values.libs || values.threads || values.shapes || values.sizes)) {
    throw new RangeError('A saved ratio compares every library in one run: narrow --save with --only alone.');
  }
  const only = chosen('--only', values.only, [...namesOf(workloads), ...groups]);
  const picked =
    values.all || values.only
      ? workloads.filter(({ name, group }) => only.includes(name) || only.includes(group))
      : headlines;
  const pickedHeadlines = headlines.filter(workload => picked.includes(workload));
  if (values.save && pickedHeadlines.length > 0 && pickedHeadlines.length < headlines.length) {
    throw new RangeError(
      `The headline figures are saved from one run, so leave out ${namesOf(pickedHeadlines).join(', ')}.`,
    );
  }
  const shapeNames = chosen('--shapes', values.shapes, namesOf(shapes));
  const sizeLabels = chosen('--sizes', values.sizes, sizes.map(labelOf));
  return {
    workloads: picked,
    libs: chosen('--libs', values.libs, namesOf(libraries)),
    threads: values.threads?.split(',').map(text => positiveInteger('--threads', text)),
    shapes: shapes.filter(({ name }) => shapeNames.includes(name)),
    sizes: sizes.filter(size => sizeLabels.includes(labelOf(size))),
    rounds: positiveInteger('--rounds', values.rounds),
    ms: positiveInteger('--ms', values.ms),
    save: values.save,
    help: values.help,
  };
}
