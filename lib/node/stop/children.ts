// The child processes of this thread, or of a pool's process, whichever package starts them.
import type { ChildProcess } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { signalTree } from './process-tree.js';

const ATTACHED = Symbol.for('rxthreads.attached');

/** Options of `spawn`, for a child of ours that is detached only so that it has a group of its own. */
export const ENDS_WITH_THREAD: object = { [ATTACHED]: true };

interface SpawnOptions {
  detached?: boolean;
  [ATTACHED]?: boolean;
}

/** The methods that are wrapped. Every asynchronous function of `child_process` ends in this `spawn`. */
interface Methods {
  spawn: (this: ChildProcess, options: SpawnOptions) => unknown;
  emit: (this: ChildProcess, event: string, ...args: unknown[]) => boolean;
  kill: (this: ChildProcess, signal?: NodeJS.Signals | number) => boolean;
  ref: (this: ChildProcess) => void;
  unref: (this: ChildProcess) => void;
}

export interface Child {
  readonly process: ChildProcess;
  readonly pid: number;
  /** A detached child is meant to outlive whoever started it. */
  readonly attached: boolean;
  referenced: boolean;
}

export interface ChildListener {
  /** Calls `spawn`, or throws to refuse the child. */
  spawning(spawn: () => unknown): unknown;
  started(child: Child): void;
  exited(child: Child): void;
  /** Whether the user's code must hear no more of its children, or it could retry, or take a kill for an ending. */
  isMuted(): boolean;
}

export class Children {
  /** Set while a task's `signal` fires. */
  aborting = false;
  readonly #running = new Map<ChildProcess, Child>();
  /** Those that were started since the last call of `takeNew`, and still run. */
  readonly #new = new Set<Child>();

  constructor(private readonly listener?: ChildListener) {
    // The channel tells of a child before it is spawned, and costs nothing until `child_process` is used.
    const onFirstChild = (message: unknown): void => {
      unsubscribe('child_process', onFirstChild);
      this.#wrap(Object.getPrototypeOf((message as { process: ChildProcess }).process) as Methods);
    };
    subscribe('child_process', onFirstChild);
  }

  get running(): Child[] {
    return [...this.#running.values()];
  }

  get hasNew(): boolean {
    return this.#new.size > 0;
  }

  /** The children that were started since the last call, and still run. */
  takeNew(): Child[] {
    const children = [...this.#new];
    this.#new.clear();
    return children;
  }

  isRunning(child: Child): boolean {
    return this.#running.has(child.process);
  }

  #wrap(prototype: Methods): void {
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- in the methods, `this` is the child
    const children = this;
    const { listener } = this;
    // By name, as in Bun and Deno these are not enumerable.
    const { spawn, emit, kill, ref, unref } = prototype;
    const original = { spawn, emit, kill, ref, unref };
    Object.assign(prototype, {
      spawn(options) {
        const start = (): unknown => {
          const result = original.spawn.call(this, options);
          children.#add(this, options);
          return result;
        };
        return listener ? listener.spawning(start) : start();
      },
      emit(event, ...args) {
        if (event === 'exit') children.#remove(this);
        if (listener?.isMuted()) return false;
        // Node answers a signal with an 'error' event, which would crash a thread whose task does not listen for one.
        if (event === 'error' && children.aborting && this.listenerCount('error') === 0) return false;
        return original.emit.call(this, event, ...args);
      },
      kill(signal = 'SIGTERM') {
        if (listener?.isMuted()) return false;
        const child = children.#running.get(this);
        if (!children.aborting || !child?.attached) return original.kill.call(this, signal);
        // Node would signal a shell alone, whose commands would then run on with nothing to trace them by.
        signalTree(child.pid, signal);
        Object.assign(this, { killed: true });
        return true;
      },
      ref() {
        children.#setReferenced(this, true);
        original.ref.call(this);
      },
      unref() {
        children.#setReferenced(this, false);
        original.unref.call(this);
      },
    } satisfies Methods);
  }

  #add(process: ChildProcess, options: SpawnOptions): void {
    const { pid } = process;
    if (pid === undefined) return;
    const attached = !options.detached || options[ATTACHED] === true;
    const child = { process, pid, attached, referenced: true };
    this.#running.set(process, child);
    this.#new.add(child);
    this.listener?.started(child);
  }

  #remove(process: ChildProcess): void {
    const child = this.#running.get(process);
    if (!child) return;
    this.#running.delete(process);
    this.#new.delete(child);
    this.listener?.exited(child);
  }

  #setReferenced(process: ChildProcess, referenced: boolean): void {
    const child = this.#running.get(process);
    if (child) child.referenced = referenced;
  }
}
