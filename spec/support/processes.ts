import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';

/** The machine's processes. A zombie's command is its name alone. */
export function processes() {
  const text = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' });
  return [...text.matchAll(/^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)$/gm)].map(([, pid, parent, state, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    zombie: state.startsWith('Z'),
    command,
  }));
}

/** Seconds for `sleep` that outlast a test, and by which that test can find its own commands. */
export const uniqueDuration = () => `200.${randomInt(1e8, 1e9)}`;
