import { librariesWith } from '../adapters/index.mjs';
import { digestOf, openStarted, repeat, timed, warmUpMs } from '../harness/drive.mjs';
import { mainThreadStopwatch } from '../harness/meters.mjs';
import { median } from '../harness/statistics.mjs';
import { timesBestPeer } from '../harness/targets.mjs';
import { emojiBatches, fileContents, markdownFiles } from '../values/real.mjs';
import * as tasks from '../workers/tasks.mjs';

async function timeJob(context, name, inputs) {
  const task = (await openStarted(context)).task(name);

  async function runOnce() {
    const read = mainThreadStopwatch();
    const { result, seconds } = await timed(() => Promise.all(inputs.map(input => task(input))));
    const mainCpu = read();
    if (digestOf(result) !== context.input) throw new Error('The results differ from the inline ones.');
    return { seconds, mainCpu };
  }

  // A thread sees only its share of a run, and compiles its own copy of the code.
  await repeat({ ms: warmUpMs(context.ms), atLeast: 1 + context.threads }, runOnce);
  const runs = await repeat({ ms: context.ms, atLeast: 1 }, runOnce);
  return { value: median(runs.map(run => run.seconds)), mainCpu: median(runs.map(run => run.mainCpu)) };
}

/** `name` is also the name of its task. */
const job = (name, title, readInputs) => ({
  name,
  group: 'jobs',
  title,
  libs: [...librariesWith('tasks'), 'inline'],
  unit: 'time',
  better: 'lower',
  // Every library is quicker on two threads than on one.
  threads: [2],
  charted: true,
  prepare: () => digestOf(readInputs().map(input => tasks[name](input))),
  measure: context => timeJob(context, name, readInputs()),
  targets: [timesBestPeer(1)],
});

export const jobs = [
  job('markdown', 'Rendering Markdown files with marked', markdownFiles),
  job('validate', 'Validating records with ajv, 100 to a task', emojiBatches),
  job('hash', 'Hashing files with SHA-256', fileContents),
];
