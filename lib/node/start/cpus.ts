import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The tightest CPU quota on this process's control group or any above it, in CPUs. */
export function cpuQuota(read: (path: string) => string = readOrEmpty): number {
  let tightest = Infinity;
  for (const [, controllers, group] of read('/proc/self/cgroup').matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    if (controllers && !controllers.split(',').includes('cpu')) continue;
    // A container sees its own group at the root of the mount, whatever path the group has outside.
    for (let path = group; ; path = posix.dirname(path)) {
      const file = (name: string): string => read(posix.join('/sys/fs/cgroup', controllers, path, name));
      const limit = controllers
        ? [file('cpu.cfs_quota_us'), file('cpu.cfs_period_us')]
        : file('cpu.max').split(' ');
      const [quota, period] = limit.map(Number);
      if (quota > 0 && period > 0) tightest = Math.min(tightest, quota / period);
      if (path === '/') break;
    }
  }
  return tightest;
}

let cpus: number | undefined;

/** The CPUs that this process may use. Node 20 counts the host's, whatever the container's quota. */
export function usableCpus(): number {
  cpus ??= Math.min(availableParallelism(), Math.ceil(cpuQuota()));
  return cpus;
}
