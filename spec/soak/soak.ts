// npm run soak -- [seed] [size]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { tick } from '../support';
import { runCleanups } from '../support/cleanup';
import { hurry } from '../support/hurry';
import { actorModel, ways } from './actor-model';
import { chaos } from './chaos';
import { crossingModel, families, model } from './model';
import { remoteChaos } from './remote';

const [seed = 1, size = 1_000_000] = process.argv.slice(2).map(Number);
assert(
  Number.isInteger(seed) && Number.isInteger(size) && size > 0,
  'The seed and the size must be whole numbers.',
);

async function footprint() {
  for (let i = 0; i < 3; i++) await tick(200).then(() => globalThis.gc!());
  const { heapUsed, external, rss } = process.memoryUsage();
  const megabytes = (bytes: number) => Math.round(bytes / 1e5) / 10;
  const count = (name: string) =>
    process.platform === 'linux' ? readdirSync(`/proc/self/${name}`).length : 0;
  return {
    heapMb: megabytes(heapUsed + external),
    rssMb: megabytes(rss),
    threads: count('task'),
    descriptors: count('fd'),
  };
}

async function main() {
  // Each keeps a core busy for as long as this process lives.
  const hog = `for (const parent = process.ppid; process.ppid === parent; ) for (let i = 0; i < 1e7; i++);`;
  for (let i = 0; i < availableParallelism(); i++)
    spawn(process.execPath, ['-e', hog], { stdio: 'ignore' }).unref();
  setTimeout(() => assert.fail('A task is hanging.'), 600_000 + size * 4).unref();

  // Whatever is loaded or started on first use is no leak.
  await chaos(seed + 1, 5000);
  const before = await footprint();
  const tally = await chaos(seed, size);
  const after = await footprint();
  console.log(`Seed ${seed}:`, tally);
  console.table({ before, after });
  assert.deepEqual([after.threads, after.descriptors], [before.threads, before.descriptors]);
  assert(after.heapMb < before.heapMb + 5, 'The heap has grown.');
  // The allocator keeps some of what threads have freed. A leak would be 8 MB for each of them.
  assert(after.rssMb < before.rssMb + 300, 'The resident memory has grown.');

  // Side by side, as a scenario spends much of its time standing still.
  const scenarios = Math.ceil(size / 4000);
  const tasks = await Promise.all(families.map(family => model(family, seed, scenarios)));
  console.log(`${scenarios} scenarios of each family, with these numbers of tasks:`, tasks);
  const calls = await Promise.all(ways.map(way => actorModel(way, seed, scenarios)));
  console.log(`${scenarios} scenarios of each way to an actor, with these numbers of calls:`, calls);
  // On their own, as hurrying would shorten the others' time limits.
  hurry(10);
  console.log('Tasks in graphs that cross pools:', await crossingModel(seed, scenarios));
  await runCleanups();
  console.log('Remote:', await remoteChaos(seed, Math.min(5000, Math.ceil(size / 20))));
}

void main();
