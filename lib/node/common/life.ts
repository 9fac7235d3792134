// Deno says at once that a terminated thread has exited, and lets a busy one run on, unless it holds a Web Lock.
// So there a pool's or an actor's thread holds one for life, which also shows when it has really gone.
import { threadId } from 'node:worker_threads';
import { IS_DENO } from './runtime.js';

interface WebLocks {
  request(name: string, whileHeld: () => unknown): Promise<unknown>;
}

const locks = (): WebLocks | undefined =>
  IS_DENO ? (globalThis as { navigator?: { locks?: WebLocks } }).navigator?.locks : undefined;

const nameOf = (thread: number): string => `rxthreads:${process.pid}:${thread}`;

/**
 * Lets this thread be stopped in the middle of a loop. Meanwhile it won't exit for lack of work.
 * @returns what ends that
 */
export function becomeStoppable(): () => void {
  let release!: () => void;
  const held = new Promise<void>(resolve => {
    release = resolve;
  });
  void locks()?.request(nameOf(threadId), () => held);
  return release;
}

/** Resolves once a thread that is said to have exited runs no more code, if it had become stoppable. */
export async function reallyGone(thread: number): Promise<void> {
  await locks()?.request(nameOf(thread), () => {});
}
