import { platform, within } from '../platform/platform.js';
import { callable } from '../task/validate.js';
import { flattenAny } from '../values/thrown.js';
import { CONNECT, type ArgumentSlot, type LiveSource } from './source.js';

function connect(fn: (...args: unknown[]) => unknown, { index, sender, scope }: ArgumentSlot): LiveSource {
  const context = platform.captureContext();
  const answer = async ([call, ...args]: [number, ...unknown[]]): Promise<void> => {
    try {
      const result: unknown = fn(...args);
      const isPromise = typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
      sender.send(index, 'resolve', isPromise ? await result : result, call);
    } catch (error) {
      sender.send(index, 'reject', flattenAny(error), call);
    }
  };
  return {
    hear: report =>
      within(context, () => scope.callback(() => answer(report.slice(2) as [number, ...unknown[]]))),
  };
}

/**
 * Lets a task call `fn` on the subscriber's thread, and await its answer. Pass it as an argument of its own.
 *
 * @example
 * pool.tasks.price(orders, callback(sku => catalogue.get(sku)));
 */
export function callback<Args extends unknown[], Result>(
  fn: (...args: Args) => Result | PromiseLike<Result>,
): (...args: Args) => Promise<Result> {
  callable(fn, 'The argument of callback()');
  return Object.assign(async (...args: Args) => fn(...args), {
    [CONNECT]: (slot: ArgumentSlot) => connect(fn as (...args: unknown[]) => unknown, slot),
  });
}
