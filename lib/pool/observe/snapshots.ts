import type { Host } from '../../lifecycle/host.js';
import { platform } from '../../platform/platform.js';
import { string } from '../../task/validate.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { Thread } from '../threads/thread.js';

export const refuseSnapshots = (): Promise<never> =>
  Promise.reject(new TypeError("heapSnapshots() needs Node's threads or processes."));

/** Excuses a thread from answering until its snapshot is written. @returns false if the thread left first */
async function whileSilent(thread: Thread, writing: Promise<unknown>): Promise<boolean> {
  thread.reasonsForSilence++;
  try {
    await writing;
    return true;
  } catch (error) {
    if (thread.hasLeft) return false;
    throw error;
  } finally {
    thread.reasonsForSilence--;
  }
}

/** Snapshots the loaded threads one at a time, as each takes as much memory again as the heap that it shows. */
export async function heapSnapshots(threads: ThreadSet, host: Host, directory: string): Promise<string[]> {
  string(directory, 'directory');
  const keepAlive = platform.keepAlive();
  const paths: string[] = [];
  keepAlive(true);
  try {
    for (const thread of [...threads.serving, ...threads.spares]) {
      const { worker } = thread;
      if (!worker.snapshot || !host.snapshotPath) return await refuseSnapshots();
      const path = host.snapshotPath(directory, worker.id);
      if (thread.hasLeft) continue;
      const written = whileSilent(thread, worker.snapshot(path));
      if (await Promise.race([written, thread.whenExited()])) paths.push(path);
    }
    return paths;
  } finally {
    keepAlive(false);
  }
}
