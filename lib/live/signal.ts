import { whenAborted } from '../task/abort.js';
import { flattenAny } from '../values/thrown.js';
import type { LiveSource, ArgumentSlot } from './source.js';

export function connectSignal(signal: AbortSignal, { index, sender, firsts }: ArgumentSlot): LiveSource {
  // With the job too, so that a task that has yet to be sent sees it from its first line.
  const abort = (): void => {
    const reason = flattenAny(signal.reason);
    firsts[index] = reason;
    sender.send(index, 'error', reason);
  };
  if (!signal.aborted) return { close: whenAborted(signal, abort) };
  abort();
  return {};
}
