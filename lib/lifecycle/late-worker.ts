import { PROTOCOL_VERSION } from '../transport/protocol/commands.js';
import { soon } from '../platform/timers.js';
import type { Exit } from '../task/failures.js';
import { LateLink } from './handshake.js';
import type { WorkerHandle } from './host.js';

/**
 * The handle of what the user's own function made. If that function is async, the handle stands in until there is a worker.
 * @param adopt must listen to the worker, so it is also given one that comes too late
 */
export function handleOf<W>(
  made: W | Promise<W>,
  onExit: (exit: Exit) => void,
  adopt: (worker: W, onExit: (exit: Exit) => void) => WorkerHandle,
): WorkerHandle {
  if (!(made instanceof Promise)) return adopt(made, onExit);
  let handle: WorkerHandle | undefined;
  let early: Exit | undefined;
  const end = (exit: Exit): void => {
    if (early) return;
    early = exit;
    if (handle) handle.terminate();
    else soon(() => onExit(exit));
  };
  const fail = (error: unknown): void => end({ kind: 'load-failed', code: 1, error });
  const link = new LateLink(fail);
  const late = {
    id: -1,
    link,
    terminate: () => (handle ? handle.terminate() : end({ kind: 'exited', code: 1 })),
  };
  made
    .then(worker => {
      if (early) return adopt(worker, () => {}).terminate();
      handle = adopt(worker, exit => onExit(early ?? exit));
      link.connect(handle.link, PROTOCOL_VERSION);
      Object.assign(late, handle, { link });
    })
    .catch(fail);
  return late;
}
