import { whenAborted } from '../task/abort.js';
import { flattenAny } from '../values/thrown.js';
import type { LiveSource, ArgumentSlot } from './source.js';

export function connectSignal(signal: AbortSignal, { index, sender, args }: ArgumentSlot): LiveSource {
  // In the arguments too, so that a task that has yet to be sent sees it from its first line.
  const abort = (): void => sender.send(index, 'error', (args[index] = flattenAny(signal.reason)));
  if (!signal.aborted) return { close: whenAborted(signal, abort) };
  abort();
  return {};
}
