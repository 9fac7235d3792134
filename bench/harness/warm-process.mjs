// Warms one contender up, and then takes a sample whenever its parent names a round.
import { workloadNamed } from '../workloads/index.mjs';
import { sleep } from './drive.mjs';

const QUIET_MS = 30;
const LONGEST_WAIT_MS = 3000;

/** Waits for threads that are still loading or compiling, which would slow the next contender. */
async function untilQuiet() {
  for (let waited = 0; waited < LONGEST_WAIT_MS; waited += QUIET_MS) {
    const before = process.cpuUsage();
    await sleep(QUIET_MS);
    const { user, system } = process.cpuUsage(before);
    const busyMs = (user + system) / 1e3;
    if (busyMs < QUIET_MS / 5) return;
  }
}

process.on('disconnect', () => process.exit());

const { name, contender, expected } = JSON.parse(process.argv[2]);
const sample = await workloadNamed(name).start(contender, expected);

process.on('message', async round => {
  const value = await sample(round);
  await untilQuiet();
  process.send(value);
});
await untilQuiet();
process.send('ready');
