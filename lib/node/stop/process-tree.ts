// Finds and signals a process together with its descendants. It is synchronous, as it must work while a program exits.
import { accessSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { win32 } from 'node:path';
import { builtIn } from '../common/built-in.js';
import { nap } from '../common/nap.js';

/** The longest wait for the processes of one tree to stand still. One that is stuck in the kernel never does. */
const FREEZE_MS = 200;
const FREEZE_STEP_MS = 0.2;

/** Gives nothing for a process that has gone, or a system with no `/proc`. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

const numbersIn = (text: string): number[] => (text.match(/\d+/g) ?? []).map(Number);

function statusOf(pid: number): { state: string; parent: number; session: number } {
  // The fields follow the command's name, which may itself hold spaces and brackets.
  const line = readProc(`${pid}/stat`);
  const [state, parent, , session] = line.slice(line.lastIndexOf(')') + 2).split(' ');
  return { state, parent: Number(parent), session: Number(session) };
}

/** A `detached` child leads a session of its own. */
const isAttached = (pid: number): boolean => statusOf(pid).session !== pid;

/** Linux's id for the calling thread, or 0. */
export function systemIdOfThisThread(): number {
  try {
    const [pid, id] = numbersIn(readlinkSync('/proc/thread-self'));
    // The `/proc` of another container numbers its processes differently.
    return pid === process.pid ? id : 0;
  } catch {
    return 0;
  }
}

/** Whether `/proc` lists children. Node's permission model may hide it. */
function procListsChildren(): boolean {
  try {
    accessSync(`/proc/${process.pid}/task/${systemIdOfThisThread()}/children`);
    return true;
  } catch {
    return false;
  }
}

/** The attached children of one thread. Only Linux tells them, and so only there are those of `execSync` found. */
export const childrenOfThread = (systemId: number, pid = process.pid): number[] =>
  systemId === 0 ? [] : numbersIn(readProc(`${pid}/task/${systemId}/children`)).filter(isAttached);

function childrenByProc(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`).flatMap(thread => childrenOfThread(Number(thread), pid));
  } catch {
    return [];
  }
}

/** `ps` has no portable column for the session, so a process that leads its group counts as detached. */
export function childrenByPs(parent: number): number[] {
  const { stdout } = builtIn('child_process').spawnSync(
    'ps',
    ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid='],
    {
      encoding: 'latin1',
    },
  );
  const rows = (stdout ?? '').split('\n').map(numbersIn);
  return rows.filter(([pid, ppid, group]) => ppid === parent && group !== pid).map(([pid]) => pid);
}

function send(pid: number, signal: NodeJS.Signals | number): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has gone, or belongs to another user.
  }
}

/** Stopped, dead or gone. With no `/proc` to tell, every process seems so. */
const standsStill = (pid: number): boolean => /^[TtZX]?$/.test(statusOf(pid).state);

/**
 * Stops each process before listing its children, so that a shell can neither fork nor go on to its next command.
 * @returns the tree with its root last, so that if this thread is terminated as it signals them, its owner finds the rest
 */
function freeze(root: number): number[] {
  const hasProc = procListsChildren();
  // Node may have waited for a child, which frees its id, and yet not have told the thread that started it.
  if (hasProc && statusOf(root).parent !== process.pid) return [];
  const childrenOf = hasProc ? childrenByProc : childrenByPs;
  const tree = [root];
  let patience = FREEZE_MS;
  for (const pid of tree) {
    send(pid, 'SIGSTOP');
    for (; patience > 0 && !standsStill(pid); patience -= FREEZE_STEP_MS) nap(FREEZE_STEP_MS);
    tree.push(...childrenOf(pid));
  }
  return tree.reverse();
}

/** By its full path, as Windows looks for a bare name in the working directory first. */
export function taskkillCommand(pid: number, env: NodeJS.ProcessEnv): [string, string[]] | undefined {
  const root = env.SystemRoot;
  if (!root || !win32.isAbsolute(root)) return undefined;
  return [win32.join(root, 'System32', 'taskkill.exe'), ['/pid', String(pid), '/t', '/f']];
}

function killTreeOnWindows(root: number): void {
  const command = taskkillCommand(root, process.env);
  const done =
    command && builtIn('child_process').spawnSync(...command, { stdio: 'ignore', windowsHide: true });
  if (done?.status !== 0) send(root, 'SIGKILL');
}

/** Signals a child of this process and its descendants, but none that is detached. Windows has no signals, and kills them all. */
export function signalTree(root: number, signal: NodeJS.Signals | number): void {
  if (process.platform === 'win32') return killTreeOnWindows(root);
  const tree = freeze(root);
  for (const pid of tree) send(pid, signal);
  if (signal !== 'SIGKILL') for (const pid of tree) send(pid, 'SIGCONT');
}

/** @param whileFrozen called once the trees have been found, and before any of them dies */
export function killTrees(roots: Iterable<number>, whileFrozen?: () => void): void {
  const onWindows = process.platform === 'win32';
  const doomed = onWindows ? [...roots] : [...roots].flatMap(freeze);
  whileFrozen?.();
  for (const pid of doomed) {
    if (onWindows) killTreeOnWindows(pid);
    else send(pid, 'SIGKILL');
  }
}
