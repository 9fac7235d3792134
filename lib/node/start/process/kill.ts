import { spawn, type ChildProcess } from 'node:child_process';
import { taskkillCommand } from '../../stop/process-tree.js';
import { own } from '../own.js';

/** How a system ends a child together with the child's own children. */
export interface Killer {
  /** Does nothing to a child that has exited, whose id may be another process's by now. */
  kill(child: ChildProcess): void;
  /** Ends what a child has left running. To be called as it exits, and no later. */
  sweep(child: ChildProcess): void;
}

/** On Windows there are no process groups, and the system ends a child with its parent. */
export const HAS_GROUPS = process.platform !== 'win32';

export const isRunning = ({ pid, exitCode, signalCode }: ChildProcess): boolean =>
  pid !== undefined && exitCode === null && signalCode === null;

/** A group's id is not given out again while the group has a member. */
function killGroup(child: ChildProcess): void {
  try {
    process.kill(-child.pid!, 'SIGKILL');
  } catch {
    // They are gone already.
  }
}

const groupKiller: Killer = {
  kill(child) {
    if (isRunning(child)) killGroup(child);
  },
  sweep: killGroup,
};

export function windowsKiller(run: typeof spawn, env: NodeJS.ProcessEnv): Killer {
  return {
    kill(child) {
      if (!isRunning(child)) return;
      const killAlone = (): void => {
        if (isRunning(child)) child.kill('SIGKILL');
      };
      const command = taskkillCommand(child.pid!, env);
      if (!command) return killAlone();
      try {
        const taskkill = run(...command, own({ stdio: 'ignore', windowsHide: true } as const));
        taskkill.on('error', killAlone).on('exit', killAlone);
        // If the child goes first, its id is free before `taskkill` has looked it up.
        child.once('exit', () => taskkill.kill());
      } catch {
        killAlone();
      }
    },
    // A tree is found through its root's id, which is stale by now.
    sweep() {},
  };
}

export const killer = HAS_GROUPS ? groupKiller : windowsKiller(spawn, process.env);
