// How a thread's locks become known to those who would release them. The way is a BroadcastChannel whose name
// the thread inherits, so it works for any worker, however it is started and whenever it loads the locks.
import { AsyncLocalStorage } from 'node:async_hooks';
import {
  BroadcastChannel,
  getEnvironmentData,
  receiveMessageOnPort,
  setEnvironmentData,
  threadId,
  type MessagePort,
  type Worker,
} from 'node:worker_threads';
import { platform } from '../../platform/platform.js';
import { Ledger, type Report } from '../../sync/recovery.js';
import { thisThread } from '../../sync/thread.js';
import { reallyGone } from './life.js';
import { IS_DENO } from './runtime.js';

/** The channels of every ancestor that watches this thread. A thread dies with its parent, so all must know. */
const WATCHERS = 'rxthreads.watchers';

/** The id of a thread that awaits a worker from an async function. It can't hand that one a channel, so an id names it. */
const AWAITING = 'rxthreads.awaiting';

const awaitedBy = getEnvironmentData(AWAITING) as number | undefined;
const channelOfAwaited = (id: number): string => `rxthreads:awaited:${id}`;
let awaited = 0;

function watchers(): string[] | undefined {
  const named = getEnvironmentData(WATCHERS) as string[] | undefined;
  if (awaitedBy === undefined || awaitedBy === threadId) return named;
  return [...new Set(named).add(channelOfAwaited(threadId))];
}

let started = 0;

/** Whether this package started this thread, or one of its ancestors. */
export const isWatched = (): boolean => watchers() !== undefined;

const mayRunOn = new WeakSet<Worker>();

/** Leaves a worker's locks held when it is said to have exited, as it may still be using what they guard. */
export function keepLocks(worker: Worker): void {
  mayRunOn.add(worker);
}

const uninterrupted = new WeakSet<Worker>();

/**
 * Treats a worker as one task, so that the permits which it kept are spent if it exits with 0.
 * @returns what to call on terminating it, after which its exit code shows nothing
 */
export function spendPermitsAtEnd(worker: Worker): () => void {
  uninterrupted.add(worker);
  return () => uninterrupted.delete(worker);
}

/** A thread's id as locks know it, which is never 0. */
const lockIdOf = (thread: number): number => thread + 1;

/** How long a dead thread's channel must be silent before its locks are released, and before it is closed. */
const SETTLE_MS = 20;
const CLOSE_MS = 5000;

/** For Deno, which reads a channel only from its event loop, so that reports can come after the exit. */
function recoverAsHeard(channel: BroadcastChannel, ledger: Ledger, recover: () => void): void {
  let timers: (() => void)[] = [];
  const wait = (): void => {
    for (const clear of timers) clear();
    timers = [platform.timer(recover, SETTLE_MS), platform.timer(() => channel.close(), CLOSE_MS, true)];
  };
  channel.onmessage = event => {
    ledger.note((event as { data: Report }).data);
    wait();
  };
  wait();
}

/** Hears reports from now on. @returns what releases a worker's locks when it exits, before any other listener hears of that */
function watch(channel: BroadcastChannel): (worker: Worker) => Worker {
  const ledger = new Ledger();
  channel.onmessage = event => ledger.note((event as { data: Report }).data);
  channel.unref();
  return worker => {
    const id = worker.threadId;
    return worker.prependOnceListener('exit', (code: number) => {
      const endedNormally = code === 0 && uninterrupted.has(worker);
      const recover = (): void => {
        if (endedNormally) ledger.spend(lockIdOf(id));
        ledger.recover();
      };
      if (mayRunOn.has(worker)) return channel.close();
      if (IS_DENO) {
        void reallyGone(id).then(() => recoverAsHeard(channel, ledger, recover));
        return;
      }
      const port = channel as unknown as MessagePort;
      for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
        ledger.note(next.message as Report);
      channel.close();
      recover();
    });
  };
}

function watchAwaited(promised: Promise<Worker>): Promise<Worker> {
  awaited++;
  if (awaited === 1) setEnvironmentData(AWAITING, threadId);
  return promised
    .finally(() => {
      awaited--;
      if (awaited === 0) setEnvironmentData(AWAITING, awaitedBy);
    })
    .then(worker => watch(new BroadcastChannel(channelOfAwaited(worker.threadId)))(worker));
}

/** Starts a worker, and releases its locks when it exits. */
export function watchLocks(start: () => Worker): Worker;
export function watchLocks(start: () => Worker | Promise<Worker>): Worker | Promise<Worker>;
export function watchLocks(start: () => Worker | Promise<Worker>): Worker | Promise<Worker> {
  const inherited = watchers();
  started++;
  const channel = new BroadcastChannel(`rxthreads:${threadId}:${process.hrtime.bigint()}:${started}`);
  const releaseAtExit = watch(channel);
  const fail = (error: unknown): never => {
    channel.close();
    throw error;
  };
  setEnvironmentData(WATCHERS, [...(inherited ?? []), channel.name]);
  try {
    const made = start();
    return made instanceof Promise ? watchAwaited(made).then(releaseAtExit, fail) : releaseAtExit(made);
  } catch (error) {
    return fail(error);
  } finally {
    setEnvironmentData(WATCHERS, inherited);
  }
}

export function joinWatchers(): void {
  thisThread.id = lockIdOf(threadId);
  const channels = watchers()?.map(name => {
    const channel = new BroadcastChannel(name);
    // Threads that share an ancestor hear each other's reports, which would pile up unread.
    channel.onmessage = () => {};
    channel.unref();
    return channel;
  });
  if (!channels) return;
  thisThread.report = report => channels.forEach(channel => channel.postMessage(report));
  // It costs nothing until its first `run`, which takes both a semaphore and tasks that can overlap.
  thisThread.runningTask = new AsyncLocalStorage();
}
