// How values are marked for special treatment.
import { NodeBuffer } from './kinds.js';

/** On the prototype of a class that keeps its identity across threads: the class's name. */
export const CLASS_NAME = Symbol.for('rxthreads.class');

export interface RegisteredClass {
  readonly name: string;
  readonly prototype: object;
  readonly pack?: (instance: object) => unknown;
  readonly unpack?: (data: unknown) => object;
}

/** A task on the thread that runs it. */
export interface WatchedTask {
  readonly ended: boolean;
  isCancelled(): boolean;
}

/** How `rxthreads/sync` follows a thread's tasks. */
export interface TaskWatcher {
  /** Runs one step of a task that may overlap with others. */
  run<T>(task: WatchedTask, step: () => T): T;
  ended(task: WatchedTask): void;
}

interface State {
  /** By class name, how to turn a cloned object back into an instance. `rxthreads/sync` fills it when it loads. */
  readonly restorers: Map<string, (object: object) => void>;
  /** What `registerClass` was given, by name and by prototype. */
  readonly registered: Map<string | object | null, RegisteredClass>;
  /** The values marked for moving, each with its list if it was given one. Absent until the first mark. */
  marks?: WeakMap<object, readonly object[] | undefined>;
  /** The context of the task whose function is being called. */
  context?: object;
  /** How many tasks have begun on this thread and not ended, and who wants to know of them. */
  tasks?: { open: number; readonly watchers: TaskWatcher[] };
  /** Set while an actor packs a reply: keeps an object there, and gives its number and its methods. */
  keepRef?: (ref: { object: object }) => [id: number, names: string[]];
  /** Set by the first call of `ref`. Until then, a reply that is dropped need not be searched for one. */
  hasRefs?: true;
  /** Makes an `Actor` of a port. `rxthreads/actors` sets it when it loads. */
  openActor?: (port: object) => { actor: object; end: (why?: { cause: unknown }) => void };
  /** The objects that are actors, or are exposed on a port, each with the queues of its keys. */
  served?: WeakMap<object, object>;
  /** For each actor's instance, its `Sessions`. */
  sessions?: WeakMap<object, object>;
  /** For each `this` that a function of a plain object was given, that object. */
  owners?: WeakMap<object, object>;
  /** How many references there are to each object, over all connections. */
  handles?: WeakMap<object, number>;
}

/** The tasks' module may have a copy of this package of its own, even of another version. So `State` must keep its shape. */
const KEY = Symbol.for('rxthreads.state');

export const state: State = (globalThis as { [KEY]?: State })[KEY] ?? {
  restorers: new Map(),
  registered: new Map(),
  marks: undefined,
  context: undefined,
};
export const restorers = state.restorers;
export const registered = state.registered;

// Every copy that loads from now on uses this one's state, as the caller imports its classes from the tasks' module too.
// But the copies on a page belong to unrelated apps.
if (NodeBuffer || 'WorkerGlobalScope' in globalThis)
  Reflect.defineProperty(globalThis, KEY, { value: state });

/** Set where values only pass through between Redis and a pool's threads. */
export const relay = { active: false };

/**
 * Marks `value` to be moved instead of copied, wherever it sits in an argument, a progress value or a result.
 * With no `list`, it moves everything transferable that `value` holds, such as buffers, ports and web streams, and
 * copies views of part of a buffer.
 *
 * @example
 * const pixels = new Uint8Array(1 << 26);
 * await pool.tasks.blur(transfer(pixels)).result(); // pixels.length is now 0
 */
export function transfer<T>(value: T, list?: readonly object[]): T {
  if (list !== undefined && !Array.isArray(list)) {
    throw new TypeError('The list given to transfer() must be an array of the things to move.');
  }
  if (typeof value === 'object' && value !== null) {
    state.marks ??= new WeakMap();
    state.marks.set(value, list);
  }
  return value;
}
