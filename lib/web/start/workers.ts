import { whenPageShown } from '../../transport/port/page-cache.js';
import { isGreeting, LateLink } from '../../lifecycle/handshake.js';
import type { Host, WorkerHandle } from '../../lifecycle/host.js';
import { handleOf } from '../../lifecycle/late-worker.js';
import { MAX_NESTING, nestedTooDeep } from '../../lifecycle/nesting.js';
import { makeWorker } from '../../lifecycle/source.js';
import { loadedSources, noLongerLoads, unloadedWorker } from '../../lifecycle/unloaded-worker.js';
import { platform } from '../../platform/platform.js';
import { Ledger } from '../../sync/recovery.js';
import type { Exit } from '../../task/failures.js';
import { revive } from '../../values/thrown.js';
import { scope, sharesMemory, type WebEvent, type WebPort, type WebWorker } from '../common/globals.js';
import { nesting, webLink, type Welcome, type WorkerAside } from '../common/link.js';
import { ReadReports } from '../common/report-count.js';

/** Chromium lets a terminated loop run for 2 s, in which a fast typist cancels some twenty tasks. */
const MAX_DYING = 32;

let lastId = 0;

/** The error itself stays in the worker, so all that its page learns is a message and a place. */
function errorOf({ message, filename, lineno, colno }: WebEvent): Error {
  if (!filename) return new Error(message);
  const place = `${filename}:${lineno}:${colno}`;
  return Object.assign(new Error(`${message} (${place})`), { stack: `${message}\n    at ${place}` });
}

/**
 * Reports an error that reaches a worker from outside.
 * @param source the user's function that made the worker
 */
export function watchErrors(worker: WebWorker, source: object, onError: (exit: Exit) => void): void {
  worker.addEventListener('message', () => loadedSources.add(source), { once: true });
  worker.addEventListener('error', (event: WebEvent) => {
    event.preventDefault();
    if (event.message) onError({ kind: 'crashed', code: 1, error: errorOf(event) });
    else onError({ kind: 'load-failed', code: 1, error: unloadedWorker(source, 'Worker') });
  });
}

function adopt(
  worker: WebWorker,
  source: object,
  onExit: (exit: Exit) => void,
  onDying: (exit: Exit) => void,
): WorkerHandle {
  const ledger = new Ledger();
  let life: string | undefined;
  let reports: ReadReports | undefined;
  let state: 'running' | 'ending' | 'gone' = 'running';

  const end = (exit: Exit): void => {
    if (state !== 'running') return;
    state = 'ending';
    if (reports) reports.close(() => terminate(exit));
    else terminate(exit);
  };

  const terminate = (exit: Exit): void => {
    worker.terminate();
    const gone = (): void => {
      state = 'gone';
      ledger.recover();
      onExit(exit);
    };
    // Chromium lets a busy loop run on for two seconds. Its Web Lock is freed only when it has really gone.
    const awaitGone = (): void => {
      const freed = life ? scope.navigator!.locks!.request(life, () => {}) : Promise.resolve();
      void freed.then(gone, gone);
    };
    // A page that is granted a lock in the back/forward cache is thrown out of it.
    whenPageShown(awaitGone);
  };

  const die = (exit: Exit): void => {
    onDying(exit);
    end(exit);
  };

  const loadedBefore = loadedSources.has(source);
  watchErrors(worker, source, exit => {
    const threwWhileLoading = exit.kind === 'crashed' && !link.connected;
    die(loadedBefore && threwWhileLoading ? { ...exit, error: noLongerLoads(exit.error as Error) } : exit);
  });
  const link = new LateLink(error => end({ kind: 'load-failed', code: 1, error }));
  worker.addEventListener('message', ({ data }) => {
    if (link.connected || !isGreeting<WebPort>(data)) return;
    life = data.life;
    // No sooner, as a worker may start its own before it has been told its depth.
    if (nesting.depth >= MAX_NESTING) return end({ kind: 'load-failed', code: 1, error: nestedTooDeep() });
    reports = data.reports && new ReadReports(data.reports);
    const port = webLink<WorkerAside>(data.rxthreads, aside => {
      if ('crash' in aside) die({ kind: 'crashed', code: 1, error: revive(aside.crash) });
      else if ('closed' in aside) die({ kind: 'exited', code: 0 });
      else {
        ledger.note(aside.lock);
        reports?.add();
      }
      if (state === 'gone') ledger.recover();
    });
    port.post({ aside: { now: platform.now(), depth: nesting.depth + 1 } satisfies Welcome });
    link.connect(port, data.version);
  });
  lastId++;
  return {
    id: lastId,
    link,
    terminate: () => end({ kind: 'exited', code: 1 }),
  };
}

/** Workers that are Web Workers, each of which calls `expose`. */
export function webHost(factory: () => unknown): Host {
  const shared = sharesMemory();
  return {
    shared,
    // A job that was posted can't be taken back, and React's StrictMode unsubscribes at once.
    sendsAtEndOfTick: !shared,
    maxDying: MAX_DYING,
    start: (onExit, onDying) =>
      handleOf(makeWorker<WebWorker>(factory, 'terminate'), onExit, (worker, exited) =>
        adopt(worker, factory, exited, onDying),
      ),
  };
}
