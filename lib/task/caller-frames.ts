import { currentZone } from '../platform/zone.js';
import { wasRevived } from '../values/thrown.js';
import { TaskError } from './task-error.js';

/** An error that fails several tasks gets the frames of only one caller. */
const extended = /* @__PURE__ */ new WeakSet<Error>();

/** How V8 shows a function that awaits. Other engines show none. */
const AWAITING_FRAME = /^ +at async .*/gm;

/**
 * V8 finds the functions that await an async function's promise, even by way of another promise that has been resolved
 * with it. That link takes two microtasks to make.
 */
async function throwWithCallers(error: Error): Promise<never> {
  await Promise.resolve();
  await Promise.resolve();
  const frames = String(new Error().stack).match(AWAITING_FRAME);
  const { stack } = error;
  if (frames && typeof stack === 'string') Reflect.set(error, 'stack', [stack, ...frames].join('\n'));
  throw error;
}

/** Fails a promise, with the frames of the functions that await it added to the error's stack. */
export function failWithCallers(
  error: unknown,
  resolve: (failure: Promise<never>) => void,
  reject: (error: unknown) => void,
): void {
  // Any other error is the user's own, as from `carry.capture`, and may be thrown again for another caller.
  const isOurs = error instanceof TaskError || wasRevived(error);
  // Angular's `fakeAsync` can't hurry an `await`, and V8 can't see through the promises of zone.js.
  if (!isOurs || extended.has(error) || currentZone()) return reject(error);
  extended.add(error);
  resolve(throwWithCallers(error));
}
