// The actor's half of references. docs/architecture.md says who disposes each, on every path.
import { REF_CLASS } from '../transport/port/messages.js';
import { ASYNC_DISPOSE, DISPOSE } from '../platform/dispose.js';
import { platform } from '../platform/platform.js';
import { childrenOf } from '../values/graph.js';
import { isObject } from '../values/kinds.js';
import { registered, state } from '../values/marks.js';
import { methodTasks, ownerBehind } from './instance.js';
import { Tasks, type Definer } from './tasks.js';
import { UnderWay } from './under-way.js';

/** What `ref` gives. */
interface Marker {
  readonly object: object;
}

/** @returns how many references to the object there are now */
function countReferences(object: object, change: 1 | -1): number {
  state.handles ??= new WeakMap();
  const total = (state.handles.get(object) ?? 0) + change;
  state.handles.set(object, total);
  return total;
}

export const isDisposable = (object: Partial<Disposable & AsyncDisposable> | undefined): boolean =>
  Boolean(object?.[ASYNC_DISPOSE] ?? object?.[DISPOSE]);

export function dispose(object: Partial<Disposable & AsyncDisposable> | undefined): unknown {
  return (object?.[ASYNC_DISPOSE] ?? object?.[DISPOSE])?.call(object);
}

export const refuseCode: Definer = () => {
  throw new Error(
    "an inline function can't be run on a shared actor, a port or a reference. Call one of its methods",
  );
};

function markersIn(root: unknown): Marker[] {
  const markers: Marker[] = [];
  // A Set's iterator reaches what is added on the way.
  const found = new Set([root]);
  for (const value of found) {
    if (!isObject(value) || ArrayBuffer.isView(value) || platform.isProxy(value)) continue;
    try {
      if (registered.get(Object.getPrototypeOf(value) as object)?.name === REF_CLASS)
        markers.push(value as Marker);
      else for (const child of childrenOf(value)) if (isObject(child)) found.add(child);
    } catch {
      // A getter threw, which may be why the value was not sent.
    }
  }
  return markers;
}

/** The objects that one connection's caller has references to. */
export class References {
  readonly #tasks = new Map<number, Tasks>();
  readonly #disposing = new UnderWay();
  #lastId = 0;
  #closed = false;

  get(id: number): Tasks {
    return this.#tasks.get(id) ?? new Tasks(new Map(), refuseCode);
  }

  /**
   * Packs and sends a reply, keeping each object that `ref` marks in it. The objects are let go if `send` throws.
   * @returns a function that lets the objects go, for a reply that `send` only copied
   */
  sendWith(value: unknown, send: () => void): () => void {
    const outer = state.keepRef;
    // A value may be read twice.
    let ids: Map<Marker, number> | undefined;
    state.keepRef = marker => {
      ids ??= new Map();
      const id = ids.get(marker) ?? this.#keep(marker.object);
      ids.set(marker, id);
      return [id, [...this.get(id).named.keys()]];
    };
    const letGo = (): void => {
      for (const id of ids?.values() ?? []) void this.#drop(id);
    };
    let sent = false;
    try {
      send();
      sent = !this.#closed;
    } finally {
      state.keepRef = outer;
      if (!sent) {
        // Packing may have stopped short of some markers, so all are looked for before the first object is let go.
        this.discard(value);
        letGo();
      }
    }
    return letGo;
  }

  /**
   * For a reply that will never be sent. Each object marked in the reply is disposed, unless it has another
   * reference.
   */
  discard(value: unknown): void {
    if (!state.hasRefs) return;
    const ids = markersIn(value).map(marker => this.#keep(marker.object));
    for (const id of ids) void this.#drop(id);
  }

  /** Another reference to the same object, for a task that was given the reference `id`. */
  lend(id: number): { tasks: Tasks; release?: () => Promise<void> } {
    const object = this.#tasks.get(id)?.named.owner;
    if (!object) return { tasks: this.get(id) };
    const own = this.#keep(object);
    return { tasks: this.get(own), release: () => this.#drop(own) };
  }

  #keep(marked: object): number {
    const object = ownerBehind(marked);
    this.#lastId++;
    countReferences(object, 1);
    this.#tasks.set(this.#lastId, new Tasks(methodTasks(object), refuseCode));
    return this.#lastId;
  }

  /** Rejects if disposing fails. A repeat does nothing. */
  release(id: number): Promise<void> {
    const object = this.#tasks.get(id)?.named.owner;
    this.#tasks.delete(id);
    if (!object) return Promise.resolve();
    const remaining = countReferences(object, -1);
    // An actor that gave out `ref(this)` is still its owner's to dispose.
    if (remaining !== 0 || state.served?.has(object)) return Promise.resolve();
    const disposed = Promise.resolve()
      .then(() => dispose(object))
      .then(() => {});
    this.#disposing.add(disposed);
    return disposed;
  }

  /** Releases a reference when nobody is left to hear of a failure to dispose its object. */
  #drop(id: number): Promise<void> {
    return this.release(id).catch(() => {});
  }

  /** Releases every reference, and waits for every disposal. */
  close(): Promise<unknown> {
    this.#closed = true;
    for (const id of [...this.#tasks.keys()]) void this.#drop(id);
    return this.#disposing.ended();
  }
}
