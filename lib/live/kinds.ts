import { platform } from '../platform/platform.js';
import { Live, type LivePlace } from '../transport/protocol/live.js';
import { startableOf } from '../task/task.js';
import { baseOf, lineageOf } from '../values/classes.js';
import { asObservable, isObject, isPrimitive, tagOf } from '../values/kinds.js';
import { state } from '../values/marks.js';
import { isMovable } from '../values/moves.js';
import { isStream } from '../values/streams.js';
import { CONNECT } from './source.js';

function kindOf(arg: unknown): Live | undefined {
  if (typeof arg === 'function') return CONNECT in arg ? Live.Callback : undefined;
  if (!isObject(arg)) return undefined;
  try {
    if (CONNECT in arg) return Live.Actor;
    // A task is an Observable too, but as an iterable it can be held back.
    if (asObservable(arg)) return startableOf(arg) ? Live.Iterable : Live.Observable;
    if (isStream(arg)) return state.marks?.has(arg) && isMovable(arg) ? undefined : Live.Iterable;
    return (arg as Partial<AbortSignal>).addEventListener && tagOf(arg) === 'AbortSignal'
      ? Live.Signal
      : undefined;
  } catch {
    // One that can't even be looked at fails later, when it is sent.
    return undefined;
  }
}

/** Whether it may be an option too, and go to `setup` or a constructor. A stream may not. */
const isLasting = (kind: Live | undefined): kind is Live => kind !== undefined && kind >= Live.Callback;

/** An object with more properties is data, and is not searched. */
const MAX_OPTIONS = 64;

/** Adds the live properties of a plain object. It calls no getter, which would then be called twice. */
function findInOptions(options: object, index: number, live: LivePlace[]): void {
  let count = 0;
  for (const key in options) {
    count++;
    if (count > MAX_OPTIONS) return;
    const value: unknown = Object.getOwnPropertyDescriptor(options, key)?.value;
    const kind =
      typeof value === 'function' || (isObject(value) && !Array.isArray(value)) ? kindOf(value) : undefined;
    if (isLasting(kind)) live.push([index, kind, key]);
  }
}

/** Which of these arguments are live, if any is. */
export function findLive(args: readonly unknown[], lastingOnly = false): LivePlace[] | undefined {
  let live: LivePlace[] | undefined;
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    if (isPrimitive(arg)) continue;
    const kind = kindOf(arg);
    live ??= [];
    if (kind !== undefined && (!lastingOnly || isLasting(kind))) live.push([index, kind]);
    else if (
      isObject(arg) &&
      !platform.isProxy(arg) &&
      lineageOf(Object.getPrototypeOf(arg) as object | null).exact &&
      baseOf(arg) === 'Object'
    )
      findInOptions(arg, index, live);
  }
  return live?.length ? live : undefined;
}

/** The arguments with their live ones left out, and those. The caller's own objects are not changed. */
export function takeLive(
  given: readonly unknown[],
  live: LivePlace[],
): [args: unknown[], sources: unknown[]] {
  const args = [...given];
  const sources = live.map(([index, , key]) => {
    args[index] = key === undefined ? undefined : { ...(args[index] as object), [key]: undefined };
    return key === undefined ? given[index] : (given[index] as Record<string, unknown>)[key];
  });
  return [args, sources];
}
