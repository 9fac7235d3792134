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
