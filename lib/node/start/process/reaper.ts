import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { ENDS_WITH_THREAD } from '../../stop/children.js';
import { killTrees } from '../../stop/process-tree.js';
import { own } from '../own.js';
import { asNode } from './env.js';
import { HAS_GROUPS } from './kill.js';

/**
 * Each line that the reaper reads lists the process groups that are alive. Its input ends when this process
 * does, however that happens, and it then kills them. A child can't do this for itself from a busy loop.
 */
const REAPER = `
  process.title = 'rxthreads reaper';
  let text = '';
  process.stdin
    .on('data', chunk => (text = (text + chunk).split('\\n').slice(-2).join('\\n')))
    .on('close', () => {
      for (const pid of text.split('\\n')[0].split(' ')) try { if (pid > 1) process.kill(-pid, 'SIGKILL'); } catch {}
    });`;

const groups = new Set<number>();
let reaper: ChildProcess | undefined;

function startReaper(): ChildProcess {
  const env = own({ ...process.env, ...asNode(), NODE_OPTIONS: '' });
  const started = spawn(
    process.execPath,
    ['-e', REAPER],
    own<SpawnOptions>({
      ...ENDS_WITH_THREAD,
      detached: true,
      env,
      stdio: ['pipe', 'ignore', 'ignore'],
    }),
  );
  // If it dies early, the next change to the groups starts another.
  const forget = (): void => {
    if (reaper === started) reaper = undefined;
  };
  started.on('error', forget).on('exit', forget).unref();
  // In Bun it is no socket, and keeps nothing alive.
  (started.stdin?.on('error', forget) as Partial<Socket> | undefined)?.unref?.();
  return started;
}

/** The running children, where there are no groups. */
const ungrouped = new Set<ChildProcess>();

function killUngrouped(): void {
  killTrees([...ungrouped].map(child => child.pid!));
}

/** Windows ends a child with this process, but not the commands of that child's shells, which nothing could find later. */
function killAtExit(child: ChildProcess): void {
  if (ungrouped.size === 0) process.on('exit', killUngrouped);
  ungrouped.add(child);
  child.once('exit', () => {
    ungrouped.delete(child);
    if (ungrouped.size === 0) process.off('exit', killUngrouped);
  });
}

/** Has a child that has started, and its own children, killed if this process dies. */
export function adopt(child: ChildProcess): void {
  if (!HAS_GROUPS) return killAtExit(child);
  reaper ??= startReaper();
  groups.add(child.pid!);
  reaper.stdin?.write(`${[...groups].join(' ')}\n`);
}

/** Forgets a child that has exited. The reaper goes with the last one, and `done` is called after that. */
export function disown(pid: number, done: () => void): void {
  groups.delete(pid);
  const last = groups.size === 0 ? reaper : undefined;
  reaper?.stdin?.write(`${[...groups].join(' ')}\n`);
  if (!last) return done();
  reaper = undefined;
  last.once('close', done).kill('SIGKILL');
}
