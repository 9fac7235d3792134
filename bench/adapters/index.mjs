/**
 * Each contender's adapter is the file of its name in this folder. An adapter imports its library only in `load` or
 * `open`, so that a cold sample can load the adapter first and then time the library.
 *
 * @typedef {object} Pool What `open` gives. A contender has only the members that its workloads use.
 * @property {(name: string) => (input: unknown) => PromiseLike<unknown>} task
 * @property {(name: string) => (input: unknown) => import('rxjs').Observable<unknown>} cancellable
 *   Unsubscribing cancels the task in the library's own way.
 * @property {(last: number, onProgress: Function) => PromiseLike<unknown>} count Runs a task of `tasks/progress.mjs`.
 * @property {() => PromiseLike<unknown>} close
 */

export const POOL_PEERS = ['piscina', 'tinypool', 'poolifier', 'workerpool'];

/** poolifier's abort needs the thread's event loop, so it can't stop a busy task. */
export const CANCELLING_PEERS = ['piscina', 'tinypool', 'workerpool'];

export const THREADS = 2;

export const adapterOf = contender => import(`./${contender}.mjs`);

/** @returns {Promise<Pool>} A pool that runs the module of this name in `tasks/`. */
export async function open(contender, moduleName, options) {
  const adapter = await adapterOf(contender);
  const module = new URL(`../tasks/${moduleName}.mjs`, import.meta.url);
  return adapter.open({ module, threads: THREADS, ...options });
}
