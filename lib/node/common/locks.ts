// How a thread's locks become known to those who would release them. The way is a BroadcastChannel whose name
// the thread inherits, so it works for any worker, however it is started and whenever it loads the locks.
import {
  BroadcastChannel,
  getEnvironmentData,
  receiveMessageOnPort,
  setEnvironmentData,
  threadId,
  type MessagePort,
  type Worker,
} from 'node:worker_threads';
import { Ledger, type Report } from '../../sync/recovery.js';
import { thisThread } from '../../sync/thread.js';

/** The channels of every ancestor that watches this thread. A thread dies with its parent, so all must know. */
const WATCHERS = 'rxthreads.watchers';

const watchers = (): string[] | undefined => getEnvironmentData(WATCHERS) as string[] | undefined;

let started = 0;

/** Whether this package started this thread, or one of its ancestors. */
export const isWatched = (): boolean => watchers() !== undefined;

/** Starts a worker, and releases its locks when it exits, before any other listener hears of that. */
export function watchLocks(start: () => Worker): Worker {
  const inherited = watchers();
  const channel = new BroadcastChannel(`rxthreads:${threadId}:${process.hrtime.bigint()}:${++started}`);
  const ledger = new Ledger();
  channel.onmessage = event => ledger.note((event as { data: Report }).data);
  channel.unref();
  setEnvironmentData(WATCHERS, [...(inherited ?? []), channel.name]);
  try {
    return start().prependOnceListener('exit', () => {
      for (let next; (next = receiveMessageOnPort(channel as unknown as MessagePort));)
        ledger.note(next.message as Report);
      channel.close();
      ledger.recover();
    });
  } catch (error) {
    channel.close();
    throw error;
  } finally {
    setEnvironmentData(WATCHERS, inherited);
  }
}

export function joinWatchers(): void {
  thisThread.id = threadId + 1;
  const channels = watchers()?.map(name => {
    const channel = new BroadcastChannel(name);
    // Threads that share an ancestor hear each other's reports, which would pile up unread.
    channel.onmessage = () => {};
    return channel.unref();
  });
  if (channels) thisThread.report = report => channels.forEach(channel => channel.postMessage(report));
}
