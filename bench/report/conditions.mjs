import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';

/** What a reader needs in order to weigh a figure, or to repeat it. */
export function describeConditions({ rounds, ms }) {
  const processor = cpus()[0]?.model.replace(/\s+/g, ' ').trim() ?? 'unknown processor';
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const machine = `${processor}, ${availableParallelism()} cores, ${memory}, ${type()} ${arch()}`;
  return `${machine}; Node ${process.versions.node}; ${rounds} × ${ms} ms`;
}
