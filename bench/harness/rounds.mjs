import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { contendersOf } from '../workloads/index.mjs';

const COLD_PROCESS = fileURLToPath(new URL('cold-process.mjs', import.meta.url));
const WARM_PROCESS = fileURLToPath(new URL('warm-process.mjs', import.meta.url));

const COLD_PATIENCE_MS = 180_000;
const WARM_PATIENCE_MS = 60_000;

function coldContender(request) {
  const args = [COLD_PROCESS, JSON.stringify(request)];
  return {
    async sample() {
      const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: COLD_PATIENCE_MS });
      return JSON.parse(stdout);
    },
  };
}

function warmContender(request) {
  const child = fork(WARM_PROCESS, [JSON.stringify(request)]);
  const exited = once(child, 'exit');

  async function reply() {
    const message = once(child, 'message', { signal: AbortSignal.timeout(WARM_PATIENCE_MS) });
    const failure = exited.then(() =>
      Promise.reject(new Error(`The process of ${request.contender} ended.`)),
    );
    const [value] = await Promise.race([message, failure]);
    return value;
  }

  return {
    ready: reply(),
    sample(round) {
      child.send(round);
      return reply();
    },
    async stop() {
      if (child.connected) child.disconnect();
      const lastResort = setTimeout(() => child.kill('SIGKILL'), 5000);
      await exited;
      clearTimeout(lastResort);
    },
  };
}

const rotated = (list, steps) => list.map((_, index) => list[(index + steps) % list.length]);

/** Has the contenders take turns, with another going first in each round. Gives each one's samples, by round. */
export async function runRounds(workload, rounds) {
  const names = contendersOf(workload);
  const expected = await workload.expect?.();
  const create = workload.start ? warmContender : coldContender;
  const contenders = {};
  const samples = Object.fromEntries(names.map(name => [name, []]));
  try {
    for (const name of names) {
      contenders[name] = create({ name: workload.name, contender: name, expected });
      await contenders[name].ready;
    }
    for (let round = 0; round < rounds; round++) {
      for (const name of rotated(names, round)) samples[name].push(await contenders[name].sample(round));
    }
    return samples;
  } finally {
    await Promise.all(Object.values(contenders).map(contender => contender.stop?.()));
  }
}
