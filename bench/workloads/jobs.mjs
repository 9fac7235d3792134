import { open, POOL_PEERS } from '../adapters/index.mjs';
import { check, digestOf, timed } from '../harness/drive.mjs';
import { emojiBatches, fileContents, markdownFiles, scripts } from './inputs.mjs';

/** A thread sees only its share of a run, and compiles its own copy of the code. */
const WARM_UP_RUNS = 3;

/** `module` is a file of `tasks/`. */
const parse = { module: 'parse', title: 'Parsing to syntax trees with acorn', readInputs: scripts };
const validate = { module: 'validate', title: 'Validating records with ajv', readInputs: emojiBatches };
const hash = { module: 'hash', title: 'Hashing files with SHA-256', readInputs: fileContents };
const markdown = { module: 'markdown', title: 'Rendering Markdown with marked', readInputs: markdownFiles };

async function inlineDigest({ module, readInputs }) {
  const { run } = await import(`../tasks/${module}.mjs`);
  return digestOf(readInputs().map(input => run(input)));
}

function runAll(pool, inputs) {
  const run = pool.task('run');
  return Promise.all(inputs.map(input => run(input)));
}

async function timeAndCheck(action, expected) {
  const { result, seconds } = await timed(action);
  check(await digestOf(result), expected);
  return seconds;
}

const cold = job => ({
  name: `cold-${job.module}`,
  title: `${job.title}, once, from the import on`,
  unit: 'time',
  rows: [{ ours: 'rxthreads', against: POOL_PEERS, leastRatio: 1 }],
  expect: () => inlineDigest(job),
  measure(contender, expected) {
    const inputs = job.readInputs();
    return timeAndCheck(async () => runAll(await open(contender, job.module), inputs), expected);
  },
});

const warm = (job, leastRatio) => ({
  name: `warm-${job.module}`,
  title: `${job.title}, warm`,
  unit: 'time',
  rows: [{ ours: 'rxthreads', against: POOL_PEERS, leastRatio }],
  expect: () => inlineDigest(job),
  async start(contender, expected) {
    const inputs = job.readInputs();
    const pool = await open(contender, job.module);
    for (let run = 0; run < WARM_UP_RUNS; run++) await runAll(pool, inputs);
    return () => timeAndCheck(() => runAll(pool, inputs), expected);
  },
});

export const coldJobs = [parse, validate, hash, markdown].map(cold);

export const warmJobs = [warm(validate), warm(hash), warm(markdown, 1)];
