// Says where in a value the thing is that can't be sent. It runs only after a failure.
import { ASYNC_DISPOSE } from '../platform/dispose.js';
import { platform } from '../platform/platform.js';
import { baseOf, collectionType, isOrdinary, isUrl } from './classes.js';
import { childrenOf } from './graph.js';
import { asObservable, isError, isObject, tagOf } from './kinds.js';
import { CLASS_NAME, registered } from './marks.js';
import { isMovable } from './moves.js';
import { isStream } from './streams.js';

const NESTED = 'which is live only as an argument of its own';

/** What the value is and what to do about it, if it can't be sent whatever it holds. */
function faultOf(value: unknown): string | undefined {
  if (typeof value === 'function')
    return 'a function. Pass callback(fn) as an argument of its own or a property of one, or send data';
  if (typeof value === 'symbol') return 'a symbol. Send its description';
  if (!isObject(value)) return undefined;
  if (platform.isProxy(value) || (/^(Map|Set)$/.test(baseOf(value)) && !collectionType(value)))
    return "a Proxy. Send the object behind it, as Vue's toRaw() gives it";
  if ('result$' in value && asObservable(value))
    return 'a Task. Await its result(), or pass it as an argument of its own';
  if ('tasks' in value && 'broadcast' in value)
    return 'a pool. Pass callback((...args) => pool.tasks.name(...args).result())';
  if ('tasks' in value && ASYNC_DISPOSE in value) return `an Actor, ${NESTED}`;
  if (asObservable(value)) return `an Observable, ${NESTED}`;
  if (tagOf(value) === 'AbortSignal') return `an AbortSignal, ${NESTED}`;
  if (tagOf(value) === 'Promise') return 'a promise. Await it first';
  return isStream(value) && !isMovable(value) ? `a stream, ${NESTED}` : undefined;
}

function stepsFrom(object: object): [step: string, child: unknown][] | undefined {
  if (collectionType(object)) return childrenOf(object).map((child, i) => [` (entry ${i >> 1})`, child]);
  if (isError(object)) return [['.cause', object.cause]];
  if (!Array.isArray(object) && !isOrdinary(object)) return undefined;
  const step = (key: string): string =>
    /^\d+$/.test(key) ? `[${key}]` : /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  return Object.entries(object).map(([key, child]) => [step(key), child]);
}

function isRefused(object: object): boolean {
  try {
    if (!ArrayBuffer.isView(object) && !(CLASS_NAME in object) && !isUrl(object)) platform.clone(object);
    return false;
  } catch {
    return true;
  }
}

/** A native addon's object has no tag of its own. */
function kindOf(object: object): string {
  const tag = tagOf(object);
  return tag === 'Object' ? `an instance of ${object.constructor.name}` : `a ${tag}`;
}

/** A sentence with the path to the first thing in `root` that can't be sent, and what to do. */
export function locateUnsendable(root: unknown, name: string): string | undefined {
  // A Map's iterator reaches what is added on the way.
  const paths = new Map([[root, name]]);
  let unmoved: string | undefined;
  try {
    for (const [value, path] of paths) {
      const fault = faultOf(value);
      if (fault) return `${path.slice(-200)} is ${fault}.`;
      if (!isObject(value) || registered.get(Object.getPrototypeOf(value) as object)?.pack) continue;
      const children = stepsFrom(value);
      if (isMovable(value))
        unmoved ??= `${path} must be moved by transfer(), and only a thread can be given it.`;
      else if (!children && isRefused(value))
        return `${path} is ${kindOf(value)}. Send the data that it holds, or from an actor, return ref() of it.`;
      else
        for (const [step, child] of children ?? [])
          if (!paths.has(child) && (isObject(child) || faultOf(child))) paths.set(child, path + step);
    }
  } catch {
    // A getter threw, which the error that is being explained says already.
  }
  return unmoved;
}
