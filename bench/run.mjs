import { timed } from './harness/drive.mjs';
import { linkCheckout } from './harness/link.mjs';
import { readOptions, usage, USUAL_ROUNDS } from './harness/options.mjs';
import { runRounds } from './harness/rounds.mjs';
import { describeConditions } from './report/conditions.mjs';
import { save } from './report/save.mjs';
import { contenderTable, targetTable } from './report/tables.mjs';

async function main(options) {
  linkCheckout();
  const conditions = describeConditions();
  console.log(`Commit ${conditions.commit} on ${conditions.machine}\n`);

  const runs = [];
  for (const workload of options.workloads) {
    console.log(`${workload.title} (${workload.name})`);
    try {
      const rounds = options.rounds ?? workload.rounds ?? USUAL_ROUNDS;
      const { result: samples, seconds } = await timed(() => runRounds(workload, rounds));
      const run = { workload, samples, ...conditions };
      runs.push(run);
      console.log(`${contenderTable(run)}\nIt took ${Math.round(seconds)} s.\n`);
      if (options.save) await save(run);
    } catch (error) {
      // A workload with a contender missing gives no row, since that one may be the best peer.
      console.error(`FAILED: ${error.message}\n`);
      process.exitCode = 1;
    }
  }
  console.log(targetTable(runs));
}

let options;
try {
  options = readOptions(process.argv.slice(2));
} catch (error) {
  console.error(`${error.message}\n\n${usage}`);
  process.exit(2);
}

if (options.help) console.log(usage);
else await main(options);
