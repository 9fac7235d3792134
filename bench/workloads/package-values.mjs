import { setTimeout as sleep } from 'node:timers/promises';
import { medianOver, openStarted, repeat, timed } from '../harness/drive.mjs';
import { runRounds } from '../harness/rounds.mjs';
import { shareOfBaseline } from '../harness/targets.mjs';
import { checkWhole } from '../values/compare.mjs';
import { countries, lockFile, markdownTokens, syntaxTree, wideRows } from '../values/packages.mjs';

const EARLY_CALLS = 19;
/** A process has only one first call, so one or two rounds would say little. */
const LEAST_ROUNDS = 3;

async function measureEchoes(context, value) {
  const echo = (await openStarted(context)).task('echo');
  // Making the value leaves V8 with work on its own threads.
  await sleep(100);
  let answer;
  async function echoOnce() {
    const { result, seconds } = await timed(() => echo(value));
    answer = result;
    return seconds;
  }

  const first = await echoOnce();
  const firstAnswer = answer;
  const early = await repeat({ ms: 0, atLeast: EARLY_CALLS }, echoOnce);
  await repeat({ ms: context.ms, atLeast: 0 }, echoOnce);
  const warm = await medianOver({ ms: context.ms / 2, atLeast: 5 }, echoOnce);
  for (const each of [firstAnswer, answer]) checkWhole(each, value);
  // A mean, so that a call which stops to compile counts.
  return { value: warm, first, early: early.reduce((sum, each) => sum + each) / EARLY_CALLS };
}

const phase = (field, label, least) => (results, workload) =>
  shareOfBaseline(least)(
    results.map(result => ({ ...result, value: result[field] })),
    { ...workload, title: `${workload.title}, ${label}` },
  );

export const packageValues = [
  ['lock-file', "npm's lock file", lockFile],
  ['syntax-tree', "acorn's tree", syntaxTree],
  ['tokens', "markdown-it's tokens", markdownTokens],
  ['geojson', 'the countries as GeoJSON', countries],
  ['wide-rows', '1,000 rows of 30 columns', wideRows],
].map(([name, what, make]) => ({
  name,
  group: 'packages',
  title: `Echo of ${what}`,
  libs: ['rxthreads', 'postMessage'],
  unit: 'time',
  better: 'lower',
  fixedThreads: [1],
  run(options) {
    return runRounds(this, { ...options, rounds: Math.max(options.rounds, LEAST_ROUNDS) });
  },
  measure: async context => measureEchoes(context, await make()),
  targets: [
    phase('first', 'first call', 0.5),
    phase('early', 'calls 2 to 20', 0.66),
    phase('value', 'warm', 0.9),
  ],
}));
