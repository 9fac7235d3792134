import type { JobSpec } from '../protocol/jobs.js';
import { Live } from '../protocol/live.js';
import { ColdTask } from '../task/task.js';
import { asObservable, isObject, tagOf } from '../values/kinds.js';
import { state } from '../values/marks.js';
import { isMovable } from '../values/moves.js';
import type { Iterated } from './iterable.js';
import { CONNECT } from './source.js';

function kindOf(arg: unknown): Live | undefined {
  if (typeof arg === 'function') return CONNECT in arg ? Live.Callback : undefined;
  if (!isObject(arg)) return undefined;
  try {
    // A task is an Observable too, but as an iterable it can be held back.
    if (asObservable(arg)) return arg instanceof ColdTask ? Live.Iterable : Live.Observable;
    const source = arg as Iterated & Partial<AbortSignal>;
    if (typeof (source[Symbol.asyncIterator] ?? source.getReader) === 'function')
      return state.marks?.has(arg) && isMovable(arg) ? undefined : Live.Iterable;
    return source.addEventListener && tagOf(arg) === 'AbortSignal' ? Live.Signal : undefined;
  } catch {
    // One that can't even be looked at fails later, when it is sent.
    return undefined;
  }
}

/** Which of these arguments are live, if any is. */
export function findLive(args: unknown[]): JobSpec['live'] {
  let live: JobSpec['live'];
  for (let index = 0; index < args.length; index++) {
    const kind = kindOf(args[index]);
    if (kind !== undefined) (live ??= []).push([index, kind]);
  }
  return live;
}
