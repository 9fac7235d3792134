import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { afterTest, fixture, until } from '../support';
import { processes, uniqueDuration } from '../support/processes';

const WORK = [
  'bcrypt',
  'bcrypt with callbacks',
  'sharp',
  '@node-rs/argon2',
  'better-sqlite3',
  'a shell',
  'a retried command',
  'short commands',
  'execSync',
  'fs.promises',
  'read streams',
];

const SEEDS = [1, 2, 3];
const ROUNDS = Number(process.env.STORM_ROUNDS ?? 14);

/** Runs a storm, and counts what it leaves from outside: by the system's own lists. */
async function storm(work: string, seed: number) {
  const mark = uniqueDuration();
  const program = spawn(process.execPath, [fixture('stopping/storm.cjs'), work, `${ROUNDS}`, `${seed}`], {
    env: { ...process.env, STORM_MARK: mark },
  });
  afterTest(() => program.kill('SIGKILL'));
  let stderr = '';
  program.stderr.on('data', chunk => (stderr += chunk));
  const closed = once(program, 'close');
  const lines = createInterface(program.stdout)[Symbol.asyncIterator]();
  const reach = async (stage: string) => expect((await lines.next()).value, stderr).to.equal(stage);
  const descriptors = () => readdirSync(`/proc/${program.pid}/fd`).length;
  const commands = () => processes().filter(({ command }) => command.includes(mark));
  const children = () => processes().filter(({ parent }) => parent === program.pid);

  await reach('before');
  const before = descriptors();
  program.stdin.write('\n');
  await reach('after');
  // Nothing in the program waits for a script's thread. A zombie would stay among its children for good.
  await until(() => children().length === 0);
  await until(() => commands().length === 0);
  await until(() => descriptors() <= before);
  program.stdin.write('\n');
  expect([...(await closed), stderr]).to.deep.equal([0, null, '']);
  await until(() => commands().length === 0);
}

describe('A thread that is stopped at seeded moments aborts nothing, and leaves no process or descriptor', function () {
  this.timeout(180_000);

  for (const work of WORK) {
    const crashesByItself = work === 'better-sqlite3' && parseInt(process.versions.node) < 22;
    (crashesByItself || process.platform !== 'linux' ? it.skip : it)(work, async () => {
      for (const seed of SEEDS) await storm(work, seed);
    });
  }
});
