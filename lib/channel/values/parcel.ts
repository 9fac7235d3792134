import { platform } from '../../platform.js';
import { CLASS_NAME, marks, restorers } from './marks.js';
import { coversBuffer, isError, isObject, NodeBuffer, tagOf } from './kinds.js';

/** Stands in for a message that arrived but could not be deserialized. */
export class Unreadable {
  constructor(readonly error: unknown) {}
}

/**
 * A value ready for `postMessage`. Structured cloning keeps identity within a message, so the objects that
 * would lose their class are listed beside the value, and the receiver gives each its prototype back.
 */
export type Parcel = [value: unknown, classed?: [object, string][]];

/** A buffer, port or file handle was moved before. */
export class DetachedError extends Error {
  // Set by hand, as an error is restored by name and a minifier renames classes.
  static override readonly name = 'DetachedError';
}

const isMovable = (value: object): boolean =>
  /^(MessagePort|FileHandle|OffscreenCanvas|ImageBitmap)$/.test(
    (value.constructor as { name?: string } | undefined)?.name ?? '',
  );

const movedPorts = /* @__PURE__ */ new WeakSet<object>();

/** The objects under `value` that structured cloning visits. */
export function childrenOf(value: object): unknown[] {
  const tag = tagOf(value);
  if (tag === 'Map') return [...(value as Map<unknown, unknown>)].flat();
  if (tag === 'Set') return [...(value as Set<unknown>)];
  return isError(value) ? [value.cause] : Object.values(value);
}

function isDetached(buffer: ArrayBuffer): boolean {
  try {
    return buffer.byteLength === 0 && !new Uint8Array(buffer);
  } catch {
    return true;
  }
}

/** One walk over a value, to find what structured cloning alone would get wrong. */
class Survey {
  readonly classed = new Map<object, string>();
  /** Buffers that show part of a larger one, such as Node's slab. Each is replaced by a copy. */
  readonly copies = new Map<object, object>();
  readonly moves = new Set<object>();
  /** The containers seen, and whether under a mark. */
  readonly #seen = new Map<object, boolean>();

  constructor(readonly moveBuffers: boolean) {}

  visit(value: object, moving: boolean): void {
    if (marks?.has(value)) {
      const list = marks.get(value);
      if (list) for (const item of list) this.#move(item);
      else moving = true;
    }
    if (platform.isProxy(value)) return;
    if (ArrayBuffer.isView(value)) return this.#visitView(value, moving);
    const prototype: unknown = Object.getPrototypeOf(value);
    const plain = prototype === Object.prototype || prototype === Array.prototype;
    if (!plain) {
      if (tagOf(value) === 'ArrayBuffer') return this.#visitBuffer(value as ArrayBuffer, moving);
      const name = (value as { [CLASS_NAME]?: string })[CLASS_NAME];
      if (name) return void this.classed.set(value, name);
      if (isMovable(value)) {
        if (moving) this.#move(value);
        return;
      }
    }
    const seen = this.#seen.get(value);
    if (seen === true || seen === moving) return;
    const children = plain ? (Object.values(value) as unknown[]) : childrenOf(value);
    // Small leaves are most of a large value and can't form a cycle, so they are not worth remembering.
    if (children.length > 16 || children.some(isObject)) this.#seen.set(value, moving);
    for (let i = 0; i < children.length; i++) {
      const child = children[i];
      if (isObject(child)) this.visit(child, moving);
    }
  }

  #visitView(view: ArrayBufferView, moving: boolean): void {
    const isBuffer = NodeBuffer?.isBuffer(view);
    const shared = tagOf(view.buffer) !== 'ArrayBuffer';
    if (!shared && coversBuffer(view)) this.visit(view.buffer, moving);
    else if (!shared && isBuffer) {
      if (!this.copies.has(view)) this.copies.set(view, new Uint8Array(view as Uint8Array));
      return;
    }
    if (isBuffer) this.classed.set(view, 'Buffer');
  }

  #visitBuffer(buffer: ArrayBuffer, moving: boolean): void {
    if (isDetached(buffer)) throw new DetachedError('An ArrayBuffer is detached.');
    if (moving || this.moveBuffers) this.moves.add(buffer);
  }

  #move(item: object): void {
    if (tagOf(item) === 'ArrayBuffer') return this.#visitBuffer(item as ArrayBuffer, true);
    if (movedPorts.has(item)) throw new DetachedError(`A ${item.constructor.name} was moved before.`);
    this.moves.add(item);
  }
}

/** Copies the containers in `value`, putting each key of `done` in its place. The caller's value is untouched. */
function substitute(value: unknown, done: Map<object, object>, keep: Map<object, string>): unknown {
  if (!isObject(value)) return value;
  const known = done.get(value);
  if (known) return known;
  if (ArrayBuffer.isView(value) || keep.has(value) || platform.isProxy(value)) return value;
  if (isMovable(value) || !childrenOf(value).some(isObject)) return value;

  const swap = (child: unknown): unknown => substitute(child, done, keep);
  const start = <T extends object>(copy: T): T => (done.set(value, copy), copy);
  const put = (copy: object, key: string, child: unknown): object =>
    Object.defineProperty(copy, key, {
      value: swap(child),
      enumerable: true,
      configurable: true,
      writable: true,
    });

  const tag = tagOf(value);
  if (tag === 'Map') {
    const copy = start(new Map());
    for (const [key, child] of value as Map<unknown, unknown>) copy.set(swap(key), swap(child));
    return copy;
  }
  if (tag === 'Set') {
    const copy = start(new Set());
    for (const child of value as Set<unknown>) copy.add(swap(child));
    return copy;
  }
  if (isError(value)) {
    const { name, message, stack, cause } = value;
    return put(start(Object.assign(new Error(message), { name, stack })), 'cause', cause);
  }
  const copy = start(Array.isArray(value) ? new Array<unknown>(value.length) : {});
  for (const [key, child] of Object.entries(value)) put(copy, key, child);
  return copy;
}

/**
 * Packs `value` and hands it to `post` with the things to move.
 * @param moveBuffers move every `ArrayBuffer` that the value owns whole, marked or not
 */
export function sendParcel(
  value: unknown,
  moveBuffers: boolean,
  post: (parcel: Parcel, moves?: object[]) => void,
): void {
  if (!isObject(value)) return post([value]);
  const survey = new Survey(moveBuffers);
  survey.visit(value, false);
  const { classed, copies, moves } = survey;
  for (const [original, copy] of copies as Map<Buffer, Uint8Array>) {
    classed.set(copy, 'Buffer');
    moves.add(copy.buffer);
    // Whatever a list says, the slab stays: other Buffers live on it.
    if (original.buffer.byteLength <= NodeBuffer!.poolSize + 64) moves.delete(original.buffer);
  }
  const body = copies.size > 0 ? substitute(value, copies, classed) : value;
  const parcel: Parcel = classed.size > 0 ? [body, [...classed]] : [body];
  const ports = [...moves].filter(item => tagOf(item) !== 'ArrayBuffer');
  try {
    post(parcel, [...moves]);
  } catch (error) {
    // Nothing tells beforehand that a buffer is untransferable, as WebAssembly's are. Those are copied.
    if (ports.length === moves.size) throw error;
    post(parcel, ports);
  }
  for (const port of ports) movedPorts.add(port);
}

/** Packs a value that is to be copied, perhaps many times. */
export function toParcel(value: unknown): Parcel {
  let packed!: Parcel;
  sendParcel(value, false, parcel => (packed = parcel));
  return packed;
}

function restore(object: object, name: string): void {
  if (name === 'Buffer')
    return void Object.setPrototypeOf(object, (NodeBuffer ?? Uint8Array).prototype as object);
  if (!restorers.has(name)) platform.loadSync();
  const restorer = restorers.get(name);
  if (!restorer) throw new Error(`This bundle can't receive a ${name}. Add import 'rxthreads/sync' to it`);
  restorer(object);
}

export function openParcel([value, classed]: Parcel): unknown {
  if (classed) for (const [object, name] of classed) restore(object, name);
  return value;
}

/** Like `openParcel`, for the pool's side, where a value that can't be read must fail only its own task. */
export function tryOpenParcel(parcel: Parcel | Unreadable): unknown {
  try {
    return parcel instanceof Unreadable ? parcel : openParcel(parcel);
  } catch (error) {
    return new Unreadable(error);
  }
}
