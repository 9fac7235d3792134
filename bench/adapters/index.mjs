/**
 * The adapter of a library is the file of the same name in this folder. It exports
 * `open({ threads, transfers, processes })`, which returns a `BenchPool` or a promise of one.
 *
 * @typedef {object} BenchPool
 * @property {(name: string) => (value: unknown) => PromiseLike<unknown>} task
 *   Looks up a task once, outside the timed loop.
 * @property {() => PromiseLike<unknown>} close
 * @property {(name: string) => (value: unknown, onResult: Function, onError: Function) => void} [callbackTask]
 *   Preferred to `task` by the workloads that keep many tasks in flight.
 * @property {(last: number, onProgress: Function) => PromiseLike<unknown>} [stream]
 *   Feature `progress`: one task reports the numbers from 1 to `last`.
 * @property {() => () => void} [spin]
 *   Feature `cancel`: starts an endless busy loop, and returns the function that cancels it.
 * @property {(buffer: ArrayBuffer) => PromiseLike<ArrayBuffer>} [bounce]
 *   Feature `transfer`: moves the buffer to a thread and back. The pool is opened with `transfers`.
 * @property {(onProgress: Function) => () => void} [flood]
 *   Feature `flood`: reports 1, 2, 3 and so on, until the returned function is called.
 */

/** Rows with the role `ours` are judged against those with the role `peer` or `baseline`. */
export const libraries = [
  { name: 'rxthreads', role: 'ours', features: ['tasks', 'progress', 'cancel', 'transfer', 'flood'] },
  { name: 'rxthreads-subscribe', role: 'ours', features: [] },
  { name: 'piscina', role: 'peer', features: ['tasks', 'progress', 'cancel'] },
  { name: 'tinypool', role: 'peer', features: ['tasks', 'progress', 'cancel'] },
  // poolifier's abort needs the thread's event loop, and threads can't cancel a running call.
  { name: 'poolifier', role: 'peer', features: ['tasks', 'progress'] },
  { name: 'workerpool', role: 'peer', features: ['tasks', 'progress', 'cancel'] },
  { name: 'threads', role: 'peer', features: ['tasks', 'progress'] },
  { name: 'postMessage', role: 'baseline', features: ['tasks', 'progress', 'transfer'] },
  { name: 'inline', role: 'baseline', features: [], threadless: true },
  { name: 'comlink', role: 'peer', features: [] },
  { name: 'observable-webworker', role: 'peer', features: [] },
  { name: 'rxthreads-remote', role: 'ours', features: [] },
  { name: 'bullmq', role: 'baseline', features: [] },
  // These are only for work that goes stale: see `stale/` and `../browser/preview/`.
  { name: 'rxthreads-auto', role: 'ours', features: [] },
  { name: 'rxthreads-latest', role: 'ours', features: [] },
  { name: 'bare-newest', role: 'baseline', features: [], threadless: true },
  { name: 'bare-queue', role: 'baseline', features: [] },
  // These open a lock instead of a pool.
  { name: 'rxthreads-mutex', role: 'ours', features: [] },
  { name: 'bare-lock', role: 'baseline', features: [] },
];

export const librariesWith = feature =>
  libraries.filter(({ features }) => features.includes(feature)).map(({ name }) => name);

export const roleOf = lib => libraries.find(({ name }) => name === lib)?.role;

/** With no threads to count, it is measured once, and listed under one thread. */
export const isThreadless = lib => libraries.some(({ name, threadless }) => name === lib && threadless);

export const loadAdapter = lib => import(`./${lib}.mjs`);
