import { librariesWith, roleOf } from '../adapters/index.mjs';
import { keepInFlight, openStarted } from '../harness/drive.mjs';
import { checkEchoes, echoesOf } from '../harness/echoes.mjs';
import { runRounds } from '../harness/rounds.mjs';
import { ranked } from '../harness/statistics.mjs';
import { lowestRatio } from '../harness/targets.mjs';
import { ratioTable } from '../report/tables.mjs';
import { variants } from '../values/random.mjs';
import { comesIn, KB, MB, shapes, valueOfSize } from '../values/shapes.mjs';

/** A size gets this share of `--ms`, because there are more than a hundred of them to each library. */
const SHARE = 1 / 2;

/** From here up a peer's time is all in `postMessage`, so two of them stand for the rest. */
const HUGE = 10 * MB;
const HUGE_LIBS = ['rxthreads', 'poolifier', 'piscina'];

const takesPart = ({ lib }, size) => size < HUGE || HUGE_LIBS.includes(lib);

function inFlightAt(size) {
  if (size <= 10 * KB) return 64;
  if (size <= 100 * KB) return 16;
  return size < HUGE ? 4 : 2;
}

/** One process takes a library through the sizes of one shape, upwards. Gives the rate at each size. */
async function measure(context) {
  const shape = shapes.find(({ name }) => name === context.input.shape);
  const pool = await openStarted(context);
  const ms = context.ms * SHARE;
  const rates = {};

  for (const [index, size] of context.input.sizes.filter(size => takesPart(context, size)).entries()) {
    const values = variants(size < MB ? 4 : 1, random => valueOfSize(shape, size, random));
    const load = echoesOf(values, inFlightAt(size));
    // For a huge value this is all the warm-up that there is time for.
    await checkEchoes(pool, values);
    // The first size has the code to compile as well.
    if (size < HUGE) await keepInFlight(pool, load, index === 0 ? context.ms : ms);
    rates[size] = (await keepInFlight(pool, load, ms)).value;
  }
  return rates;
}

/** Keeps what a ratio needs: the better figure of rxthreads, and that of the best peer. */
function cellOf(shape, size, results) {
  const measured = results.filter(result => size in result);
  const best = ranked(
    measured.map(({ lib, threads, [size]: value }) => ({ lib, threads, value })),
    'higher',
  );
  const [ours, peer] = ['ours', 'peer'].map(role => best.find(({ lib }) => roleOf(lib) === role));
  return { shape: shape.name, size, ours, peer };
}

async function run(options) {
  const all = { results: [], failures: [] };
  for (const shape of options.shapes) {
    const sizes = options.sizes.filter(size => comesIn(shape, size));
    if (sizes.length === 0) continue;
    const prepare = () => ({ shape: shape.name, sizes });
    const { results, failures } = await runRounds({ ...sweep, prepare }, options);
    all.results.push(...sizes.map(size => cellOf(shape, size, results)));
    all.failures.push(...failures.map(failure => ({ ...failure, lib: `${failure.lib} on ${shape.name}` })));
  }
  return all;
}

export const sweep = {
  name: 'sweep',
  title: 'Echo of every shape and size',
  libs: librariesWith('tasks').filter(lib => roleOf(lib) !== 'baseline'),
  unit: 'rate',
  better: 'higher',
  threads: [2],
  patienceMs: 300_000,
  run,
  measure,
  table: ratioTable,
  targets: [lowestRatio],
};
