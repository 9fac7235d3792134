// Says where in a value the thing is that can't be sent. It runs only after a failure, and must cost no more than the
// send would have, so it words no path but the one that it gives.
import { ASYNC_DISPOSE } from '../platform/dispose.js';
import { platform } from '../platform/platform.js';
import { countHoles, itemAt, MANY_ITEMS, valuesOf } from './arrays.js';
import { baseOf, collectionType, isArrayBuffer, isOrdinary, isUrl, lineageOf } from './classes.js';
import { childrenOf } from './graph.js';
import { asObservable, isError, isObject, isPrimitive, tagOf } from './kinds.js';
import { CLASS_NAME, registered } from './marks.js';
import { isMovable } from './moves.js';
import { arrivesEmpty, describeInstance, isMarkedUncloneable, isRawJson } from './refusals.js';
import { isStream } from './streams.js';
import { withArticle } from './article.js';

/** What a library's proxy stands for, if this is one. */
function describeProxy(value: object): string | undefined {
  const isProxy = platform.isProxy(value) || (/^(Map|Set)$/.test(baseOf(value)) && !collectionType(value));
  try {
    if (tagOf(value) === 'PyProxy') return 'a Python object. Send what its toJs() gives';
    if (isProxy && (value as { __v_raw?: object }).__v_raw)
      return "a Proxy of Vue's. Send what toRaw() gives";
  } catch {
    // A Proxy that has been revoked can't be asked.
  }
  return isProxy ? 'a Proxy. Send the object behind it, or a plain copy' : undefined;
}

/**
 * What the value is and what to do about it, if it can't be sent whatever it holds.
 * @param mayBeLive whether it is in a task's arguments, as advice about live arguments fits nowhere else
 */
function faultOf(value: unknown, mayBeLive: boolean): string | undefined {
  const nested = mayBeLive ? ', which is live only as an argument of its own' : '. Send data in its place';
  if (typeof value === 'function')
    return mayBeLive
      ? 'a function. Pass callback(fn) as an argument of its own or a property of one, or send data'
      : 'a function. Leave it out, or call it and send what it returns';
  if (typeof value === 'symbol') return 'a symbol. Send its description';
  if (!isObject(value)) return undefined;
  const proxy = describeProxy(value);
  if (proxy) return proxy;
  if ('result$' in value && asObservable(value))
    return `a Task. Await its result()${mayBeLive ? ', or pass it as an argument of its own' : ''}`;
  if ('tasks' in value && 'broadcast' in value)
    return mayBeLive
      ? 'a pool. Pass callback((...args) => pool.tasks.name(...args).result())'
      : `a pool${nested}`;
  if ('tasks' in value && ASYNC_DISPOSE in value) return `an Actor${nested}`;
  if (asObservable(value)) return `an Observable${nested}`;
  if (tagOf(value) === 'AbortSignal') return `an AbortSignal${nested}`;
  if (tagOf(value) === 'Promise') return 'a promise. Await it first';
  if (isStream(value) && !isMovable(value)) return `a stream${nested}`;
  if (registered.has(Object.getPrototypeOf(value) as object)) return undefined;
  if (isRawJson(value)) return 'from JSON.rawJSON(). Send its rawJSON text';
  if (isMarkedUncloneable(value) && isOrdinary(value))
    return 'marked by markAsUncloneable(). Send the data that it holds';
  if (arrivesEmpty(value))
    return `${describeInstance(value)}. Give its class to registerClass(), with pack and unpack, or send the data that it holds`;
  return undefined;
}

/** Undefined for an object that only the host can look into. */
function contentsOf(object: object): unknown[] | undefined {
  if (Array.isArray(object) || isOrdinary(object)) return valuesOf(object);
  if (collectionType(object)) return childrenOf(object);
  return isError(object) ? [object.cause] : undefined;
}

/** The step from an object to what is at this place in its contents. */
function stepTo(object: object, place: number): string {
  if (collectionType(object)) return ` (entry ${place >> 1})`;
  if (Array.isArray(object)) {
    const isIndex = place < object.length && countHoles(object) === 0;
    if (isIndex) return `[${place}]`;
    const values = valuesOf(object);
    if (values === object) return `[${place}]`;
    if (values.length >= MANY_ITEMS) return '[…]';
  } else if (!isOrdinary(object)) return '.cause';
  const key = Object.keys(object)[place];
  if (/^\d+$/.test(key)) return `[${key}]`;
  return /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}

function isRefused(object: object): boolean {
  const { base, exact } = lineageOf(Object.getPrototypeOf(object) as object | null);
  const isData =
    ArrayBuffer.isView(object) ||
    isArrayBuffer(object) ||
    (exact && tagOf(object) === base && /^(Date|RegExp)$/.test(base));
  if (isData || CLASS_NAME in object || isUrl(object)) return false;
  try {
    platform.clone(object);
    return false;
  } catch {
    return true;
  }
}

/** A native addon's object has no tag of its own. */
function kindOf(object: object): string {
  const tag = tagOf(object);
  return tag === 'Object' ? describeInstance(object) : withArticle(tag);
}

/** A longer path loses its beginning. */
const MAX_PATH = 200;

/** Everything in a value that may be at fault, nearest first, with the way by which each was reached. */
class Trail {
  /** A Set's iterator reaches what is added on the way. */
  readonly found = new Set<unknown>();
  /** For each, the number of its parent in `found`, and then its place in that parent's contents. */
  #links = new Uint32Array(64);

  constructor(
    root: unknown,
    private readonly name: string,
  ) {
    this.found.add(root);
  }

  add(child: unknown, parent: number, place: number): void {
    const at = 2 * this.found.size;
    if (this.found.has(child)) return;
    this.found.add(child);
    if (at === this.#links.length) {
      const links = new Uint32Array(2 * at);
      links.set(this.#links);
      this.#links = links;
    }
    this.#links[at] = parent;
    this.#links[at + 1] = place;
  }

  pathTo(number: number): string {
    const objects = [...this.found] as object[];
    let path = '';
    for (let at = number; at > 0 && path.length < MAX_PATH; at = this.#links[2 * at])
      path = stepTo(objects[this.#links[2 * at]], this.#links[2 * at + 1]) + path;
    return (this.name + path).slice(-MAX_PATH);
  }
}

/** A sentence with the path to the first thing in `root` that can't be sent, and what to do. */
export function locateUnsendable(root: unknown, name: string, mayBeLive = false): string | undefined {
  const trail = new Trail(root, name);
  let unmoved: string | undefined;
  let number = -1;
  try {
    for (const value of trail.found) {
      number++;
      const fault = faultOf(value, mayBeLive);
      if (fault) return `${trail.pathTo(number)} is ${fault}.`;
      if (!isObject(value) || registered.get(Object.getPrototypeOf(value) as object)?.pack) continue;
      if (isMovable(value)) {
        unmoved ??= `${trail.pathTo(number)} must be moved by transfer(), and only a thread can be given it.`;
        continue;
      }
      const contents = contentsOf(value);
      if (!contents) {
        if (!isRefused(value)) continue;
        return `${trail.pathTo(number)} is ${kindOf(value)}. Send the data that it holds, or from an actor, return ref() of it.`;
      }
      for (let place = 0; place < contents.length; place++) {
        const child = itemAt(contents, place);
        if (!isPrimitive(child)) trail.add(child, number, place);
      }
    }
  } catch {
    // A getter threw, which the error that is being explained says already.
  }
  return unmoved;
}
