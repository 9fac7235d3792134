// Refuses the workers of a file that starts itself in every worker that loads it.
import { MAX_NESTING, nestedTooDeep } from '../../lifecycle/nesting.js';
import { threadTasks } from '../../worker/task-watchers.js';
import { depth } from '../common/depth.js';
import { currentExposure } from '../common/exposure.js';
import { realUrl } from '../common/files.js';

export function refuseDeepNesting(): void {
  if (depth >= MAX_NESTING) throw nestedTooDeep();
}

/** Whether this worker loaded `file`, and it is the loading rather than a task that now asks for the file again. */
function startsItself(file: string): boolean {
  const exposure = currentExposure();
  if (!exposure) return false;
  // A module knows itself by its real path, whatever name it was loaded by.
  const isSameFile = (other: string): boolean => realUrl(other) === realUrl(file);
  if (exposure.loading !== undefined && isSameFile(exposure.loading)) return true;
  // After an `await` that is not certain, as `setup` or an actor's timer could be asking. But once it repeats it must
  // be stopped: with many threads to each pool, memory would run out long before the limit on depth.
  const repeats = depth > 1;
  return repeats && threadTasks.open === 0 && [...(exposure.files ?? [])].some(isSameFile);
}

/** @param file the URL of a pool's module, or of a file that is being registered */
export function refuseOwnFile(file: string): void {
  if (!startsItself(file)) return;
  throw new Error(
    'This file makes a pool of itself in every worker that loads it. Call createPool, spawn or register only if (!isWorker)',
  );
}
