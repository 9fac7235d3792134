// How many workers this one is inside of. A thread inherits its parent's depth, and a process is told its own.
import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';

/** The variable that tells a pool's process its depth. */
export const DEPTH_VARIABLE = 'RXTHREADS_DEPTH';

const KEY = 'rxthreads.depth';

function findDepth(): number {
  const noted = getEnvironmentData(KEY) as { depth: number; threadId: number } | undefined;
  if (!noted) return Number(process.env[DEPTH_VARIABLE]) || 0;
  // Another copy of this package may have loaded on this thread already.
  return noted.threadId === threadId ? noted.depth : noted.depth + 1;
}

/** 0 in a program's main thread. */
export const depth = findDepth();

setEnvironmentData(KEY, { depth, threadId });
// A program that a task runs is no worker.
delete process.env[DEPTH_VARIABLE];
