import { outsideZone } from '../platform/zone.js';
import { is, validate, type Rule } from '../task/validate.js';
import { methodsOf } from '../values/classes.js';
import { isObject } from '../values/kinds.js';
import type { Host } from './host.js';

/** An object with tasks, or a promise of one. A URL has no function of its own, and a `Worker` is a slip for `() => Worker`. */
export const isTaskObject = (source: unknown): source is object =>
  isObject(source) &&
  !('terminate' in source && 'postMessage' in source) &&
  ('then' in source ||
    Object.values(source).some(value => typeof value === 'function') ||
    (!('href' in source) && methodsOf(source).size > 0));

/** A promise of a module may be rejected before a worker asks for it. That is for its tasks to report. */
export function deferRejection(source: object): void {
  if (source instanceof Promise) source.catch(() => {});
}

/** Calls the user's own function, which may be async. @param method one that this host's workers have */
export function makeWorker<W>(factory: () => unknown, method: keyof W & string): W | Promise<W> {
  const check = (made: unknown): W => {
    if (isObject(made) && method in made) return made as W;
    if (isObject(made) && 'terminate' in made && 'postMessage' in made)
      throw new TypeError(
        "The source function returned a Web Worker, but this host needs one from node:worker_threads. To test a page, run its tasks on the calling thread: pass import('./tasks') as the source",
      );
    throw new TypeError(
      "The source function must return a Worker. For a module, the source is the promise itself: import('./tasks')",
    );
  };
  const made = factory();
  return isObject(made) && 'then' in made ? Promise.resolve(made).then(check) : check(made);
}

/** Goes on at once with what is at hand, and later with what is promised. */
export const whenMade = <W, R>(made: W | Promise<W>, next: (worker: W) => R): R | Promise<R> =>
  made instanceof Promise ? made.then(next) : next(made);

/** For a pool that does not start its workers itself, and so can't apply most of their options. */
export function checkOwnWorkers(
  { isolation, worker }: { isolation: string; worker: object },
  allowed: Record<string, Rule>,
): void {
  is("'thread' with this source", value => value === 'thread')(isolation, 'isolation');
  validate(worker, allowed, 'worker.');
}

/** A worker outlives the subscriber that it was started for, so its listeners stay out of that one's zone. */
export const withoutZone = (host: Host): Host => ({
  ...host,
  start: (onExit, onDying) => outsideZone(() => host.start(onExit, onDying)),
});
