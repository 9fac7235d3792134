import { createHook } from 'node:async_hooks';
import { platform } from '../../platform/platform.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';

/** The pool terminates a worker that has not exited 3 s after it has stopped. */
const LIMIT_MS = 2000;

/** How many turns of the event loop a logger gets between one write and its next. */
const TURNS = 4;

/** What Node calls an operation on a file that is under way. Timers, servers and sockets are none. */
const FILE_OPERATION = /^(FSReq|(FileHandle)?CloseReq)/;

/** From Node 26 on, a whole `writeFile` is one native job that is not among the active resources. */
const HIDES_JOBS = parseInt(process.versions.node) >= 26 && !IS_BUN && !IS_DENO;
/** For such a job that began before the stop, and so is seen only if another follows it. */
const HIDDEN_MS = 10;

/** Gives the operations on files that begin from now on, for as long as they are under way. */
function watchJobs(): Set<number> {
  const jobs = new Set<number>();
  const end = (id: number): void => {
    jobs.delete(id);
  };
  createHook({
    init(id, type) {
      if (type.startsWith('FSREQ')) jobs.add(id);
    },
    after: end,
    destroy: end,
  }).enable();
  return jobs;
}

/**
 * Call it as a stop begins.
 * @returns what calls `done` once this thread has no operation on a file under way, or has waited long enough for that
 */
export function afterPendingWrites(done: () => void): () => void {
  const hidden = HIDES_JOBS ? watchJobs() : undefined;
  return () => {
    const deadline = platform.now() + LIMIT_MS;
    const look = (turns: number): void => {
      const active = process.getActiveResourcesInfo();
      if (platform.now() >= deadline) done();
      else if (hidden?.size || active.some(name => FILE_OPERATION.test(name)))
        platform.timer(() => look(TURNS), 1);
      else if (turns > 0 && active.includes('Immediate')) platform.defer(() => look(turns - 1));
      else done();
    };
    // A stream may put off its first write until the next tick.
    if (hidden) platform.timer(() => look(TURNS), HIDDEN_MS);
    else platform.defer(() => look(TURNS));
  };
}
