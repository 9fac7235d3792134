import { execFileSync } from 'node:child_process';
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';

const git = (...args) =>
  execFileSync('git', args, { cwd: new URL('../..', import.meta.url), encoding: 'utf8' }).trim();

function describeCommit() {
  const commit = git('rev-parse', '--short', 'HEAD');
  const changes = git('status', '--porcelain', 'lib', 'scripts', 'package.json');
  return changes ? `${commit} with changes` : commit;
}

/** What a reader needs in order to weigh a figure, or to repeat it. */
export function describeConditions() {
  const processor = cpus()[0]?.model.replace(/\s+/g, ' ').trim() ?? 'unknown processor';
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const hardware = `${processor}, ${availableParallelism()} cores, ${memory}`;
  return {
    commit: describeCommit(),
    machine: `${hardware}, ${type()} ${arch()}, Node ${process.versions.node}`,
  };
}
