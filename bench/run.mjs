import { readOptions, usage } from './harness/options.mjs';
import { runRounds } from './harness/rounds.mjs';
import { describeConditions } from './report/conditions.mjs';
import { threadCount } from './report/format.mjs';
import { detailTable, targetTable } from './report/tables.mjs';

async function main(options) {
  const conditions = describeConditions(options);
  console.log(`${conditions}\n`);

  // A workload in which a library failed is shown but not judged: the best peer may be the one that is missing.
  const complete = [];
  for (const workload of options.workloads) {
    if (!workload.libs.some(lib => options.libs.includes(lib))) continue;
    console.log(`${workload.title} (${workload.name})`);
    const start = performance.now();
    const { results, failures } = await (workload.run?.(options) ?? runRounds(workload, options));
    if (results.length > 0)
      console.log(
        `${detailTable({ workload, results })}\nIt took ${Math.round((performance.now() - start) / 1e3)} s.\n`,
      );
    for (const { lib, threads, error } of failures) {
      console.error(`FAILED: ${lib}, ${threadCount(threads)}\n${error.message}\n`);
    }
    if (failures.length === 0) complete.push({ workload, results });
    else process.exitCode = 1;
  }
  console.log(targetTable(complete));

  if (options.save && complete.length > 0) {
    const { save } = await import('./report/save.mjs');
    await save(complete, conditions);
  }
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
