import { platform } from '../../platform.js';

/** The pool terminates a worker that has not exited 3 s after it has stopped. */
const LIMIT_MS = 2000;

/** How many turns of the event loop a logger gets between one write and its next. */
const TURNS = 4;

/** What Node calls an operation on a file that is under way. Timers, servers and sockets are none. */
const FILE_OPERATION = /^(FSReq|(FileHandle)?CloseReq)/;

/** Calls `done` once this thread has no operation on a file under way, or has waited long enough for that. */
export function afterPendingWrites(done: () => void): void {
  const deadline = platform.now() + LIMIT_MS;
  const look = (turns: number): void => {
    const active = process.getActiveResourcesInfo();
    if (platform.now() >= deadline) done();
    else if (active.some(name => FILE_OPERATION.test(name))) platform.timer(() => look(TURNS), 1);
    else if (turns > 0 && active.includes('Immediate')) platform.defer(() => look(turns - 1));
    else done();
  };
  // A stream may put off its first write until the next tick.
  platform.defer(() => look(TURNS));
}
