import { RELEASE } from '../connection/messages.js';
import { ASYNC_DISPOSE, DISPOSE } from '../platform/dispose.js';
import { state } from '../values/marks.js';
import { methodTasks } from './instance.js';
import { Tasks, type Definer } from './tasks.js';

/** @returns how many references to it there are now */
function count(object: object, change: 1 | -1): number {
  const handles = (state.handles ??= new WeakMap());
  return handles.set(object, (handles.get(object) ?? 0) + change).get(object)!;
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

/** The objects that one connection's caller has references to. */
export class References {
  readonly #tasks = new Map<number, Tasks>();
  #count = 0;
  #closed = false;

  get(id: number): Tasks {
    return this.#tasks.get(id) ?? new Tasks(new Map(), refuseCode);
  }

  /** Packs and sends a reply, keeping each object that `ref` marks in it. They are let go again if it is not sent. */
  during(send: () => void): void {
    const outer = state.keepRef;
    // A value may be read twice.
    let ids: Map<object, number> | undefined;
    state.keepRef = ref => {
      ids ??= new Map<object, number>();
      const id = ids.get(ref) ?? ids.set(ref, this.#keep(ref.object)).get(ref)!;
      return [id, [...this.get(id).named.keys()].filter(name => name !== RELEASE)];
    };
    let sent = false;
    try {
      send();
      sent = !this.#closed;
    } finally {
      state.keepRef = outer;
      if (!sent) for (const id of ids?.values() ?? []) void this.#drop(id);
    }
  }

  /** Another handle to a reference's object, for a task that was given it. Its holder can't release it by a call. */
  lend(id: number): { tasks: Tasks; release?: () => Promise<void> } {
    const object = this.#tasks.get(id)?.named.owner;
    if (!object) return { tasks: this.get(id) };
    const own = this.#keep(object);
    return { tasks: new Tasks(methodTasks(object), refuseCode), release: () => this.#drop(own) };
  }

  #keep(object: object): number {
    const id = ++this.#count;
    count(object, 1);
    this.#tasks.set(
      id,
      new Tasks(
        methodTasks(object).set(RELEASE, () => this.#release(id)),
        refuseCode,
      ),
    );
    return id;
  }

  #release(id: number): Promise<void> {
    const object = this.#tasks.get(id)?.named.owner;
    this.#tasks.delete(id);
    // An actor that gave out `ref(this)` is still its owner's to dispose.
    const unused = object && count(object, -1) === 0 && !state.served?.has(object);
    return Promise.resolve()
      .then(() => unused && dispose(object))
      .then(() => {});
  }

  /** Nobody is left to hear of a failure to dispose it. */
  #drop(id: number): Promise<void> {
    return this.#release(id).catch(() => {});
  }

  close(): Promise<unknown> {
    this.#closed = true;
    return Promise.all([...this.#tasks.keys()].map(id => this.#drop(id)));
  }
}
