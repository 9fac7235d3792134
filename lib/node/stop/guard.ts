// A thread's half of a safe stop: it says what it holds, and when it is asked to, it lets go and exits.
import { nap } from '../common/nap.js';
import { Addons } from './addons.js';
import { Children, type Child } from './children.js';
import { Descriptors } from './descriptors.js';
import { Holds } from './holds.js';
import type { Lineage } from './inheritance.js';
import { killTrees } from './process-tree.js';
import { starve } from './starve.js';
import { Hold, Stage, StopState } from './stop-state.js';

/** How long a detached child gets to be reaped, in case an `exit` handler has killed it. A browser dies slowly. */
const REAP_MS = 1000;

/** A thread that exits unasked takes an addon's work for a listener once it has been silent for this long. */
const UNASKED_MS = 10_000;

/** Node sets `_exiting` as it calls the `exit` handlers. It then runs no more ticks, which starving depends on. */
const nodeProcess = process as { _exiting?: boolean };

// Taken now, as a task may fake it.
const nextTick = process.nextTick.bind(process);

const cancelled = (): Error => new Error('This thread is being stopped, so it may start nothing new.');

type ExitCode = number | string;

/**
 *     running ──▶ draining ──▶ exit handlers ──▶ reaping
 *
 * While `draining` it waits for addons and files, and while `reaping` for the children that were killed. In both, the
 * user's code is cut off. An `exit` handler may do anything, as it could in a program.
 */
type Phase = 'running' | 'draining' | 'exit handlers' | 'reaping';

export class Guard {
  /** Called as the thread begins to stop itself. */
  onStop: (() => void) | undefined;
  readonly children: Children;
  readonly addons: Addons;
  readonly #state: StopState;
  readonly #holds: Holds;
  readonly #descriptors: Descriptors;
  readonly #realExit = process.exit.bind(process);
  #listening = false;
  #phase: Phase = 'running';
  /** Set while Node deals with an uncaught error. Unless a handler takes that, Node ends by calling `process.exit`. */
  #handlingUncaught = false;

  /** @param late whether the user's code has run already */
  constructor(lineage: Lineage, late: boolean) {
    this.#state = lineage.own;
    this.#holds = new Holds(lineage);
    this.addons = new Addons(
      {
        loaded: () => this.#state.expectUnseenChildren(),
        enterCall: () => this.#enterCall(),
        hold: reason => this.#hold(reason),
        release: reason => this.#release(reason),
      },
      late,
    );
    this.children = new Children({
      spawning: spawn => this.#spawn(spawn),
      started: child => this.#childStarted(child),
      exited: child => this.#childExited(child),
      isMuted: () => this.#stopIfAsked(),
    });
    this.#descriptors = new Descriptors({
      began: () => this.#beginUntidy(),
      ended: () => this.#countUntidy(-1),
    });
    process.exit = code => this.#exitUnasked(code);
    process.on('uncaughtExceptionMonitor', () => {
      this.#handlingUncaught = true;
      nextTick(() => {
        this.#handlingUncaught = false;
      });
    });
  }

  innerThreadStarted(): void {
    this.#countUntidy(1);
  }

  /** @param memory that of its `StopState`, whose class may belong to another copy of this package */
  innerThreadExited(memory: SharedArrayBuffer): void {
    this.#holds.dropThoseOf(new StopState(memory));
    this.#countUntidy(-1);
  }

  /** Ends an orderly stop, which kills nothing, though it too must wait for an addon's work. */
  exitInOrder(): void {
    if (this.#holds.any) this.#stop(0, { orderly: true });
    else this.#realExit(0);
  }

  // Hearing that it must stop.

  /** Only a thread that holds something is ever asked to stop, so one that never does need not listen. */
  #listen(): void {
    if (this.#listening) return;
    this.#listening = true;
    for (const state of this.#holds.states)
      state.whenAsked(() => {
        this.#state.stage = Stage.Stopping;
        this.#stop(1);
      });
  }

  /** @returns whether the user's code is cut off */
  #stopIfAsked(): boolean {
    if (this.#holds.asked) this.#stop(1);
    return this.#phase === 'draining' || this.#phase === 'reaping';
  }

  // What is unsafe to terminate.

  /** @returns whether the thread was asked to stop */
  #hold(reason: Hold): boolean {
    this.#listen();
    return this.#holds.add(reason);
  }

  #release(reason: Hold): void {
    const asked = this.#holds.remove(reason);
    if (!asked || this.#phase !== 'running') return;
    // Between two calls of a loop, there may be nothing to wait for. No `catch` of the task's then runs.
    const holdsNothing = !this.#holds.any && !this.#state.untidy;
    if (reason === Hold.Call && holdsNothing) this.#exitAtOnce(1);
    else this.#stop(1);
  }

  #enterCall(): void {
    const asked = this.#hold(Hold.Call);
    if (!asked && this.#phase === 'running') return;
    const { terminating } = this.#holds;
    if (this.#phase === 'exit handlers' && !terminating) return;
    this.#release(Hold.Call);
    if (terminating) nap(Infinity);
    throw cancelled();
  }

  // What only this thread can tidy up.

  #countUntidy(change: 1 | -1): void {
    this.#listen();
    this.#state.countUntidy(change);
  }

  /** The count rises before the look, so either the owner sees the count, or this thread sees that it was asked. */
  #beginUntidy(): boolean {
    this.#countUntidy(1);
    const refused = this.#stopIfAsked();
    if (refused) this.#countUntidy(-1);
    return !refused;
  }

  #spawn(spawn: () => unknown): unknown {
    if (!this.#beginUntidy()) throw cancelled();
    // A termination between the system's fork and the note of its id would lose the child.
    this.#hold(Hold.Call);
    try {
      if (this.#state.terminating) throw cancelled();
      return spawn();
    } finally {
      this.#countUntidy(-1);
      this.#release(Hold.Call);
    }
  }

  /** A detached child counts too, as an `exit` handler may be there to end it. */
  #childStarted({ pid, attached }: Child): void {
    this.#countUntidy(1);
    if (attached) this.#state.addChild(pid);
  }

  #childExited({ pid }: Child): void {
    this.#state.removeChild(pid);
    this.#countUntidy(-1);
  }

  #killChildren(): Child[] {
    const attached = this.children.running.filter(child => child.attached);
    for (const { process: child } of attached) {
      // The end of its output would pass for the end of its work.
      for (const stream of child.stdio) if (stream) stream.emit = () => false;
    }
    // This can be slow on a busy machine, and the hold keeps the owner from taking it for a loop.
    this.#holds.add(Hold.Call);
    try {
      killTrees(attached.map(child => child.pid));
    } finally {
      this.#holds.remove(Hold.Call);
    }
    return attached;
  }

  // Exiting.

  /** Stands in for `process.exit`, which the task may call, and which Node calls after an uncaught error. */
  #exitUnasked(code?: ExitCode | null): never {
    if (this.#phase === 'exit handlers') return this.#exit(code);
    // To wait, this must return or throw, and its caller then runs on. So a task waits only to prevent an abort.
    const isCrash = this.#handlingUncaught && nodeProcess._exiting === true;
    const mustWait = this.#holds.any || (isCrash && this.#state.untidy);
    if (this.#phase === 'running' && !mustWait) {
      this.#killChildren();
      return this.#realExit(code);
    }

    process.exitCode = code ?? process.exitCode;
    if (nodeProcess._exiting) process.removeAllListeners('exit');
    nodeProcess._exiting = false;
    this.#state.announceExit();
    this.addons.idle(UNASKED_MS);
    this.#stop(process.exitCode ?? 0);
    // Node would take an exception here for a failure of its own handling.
    if (this.#handlingUncaught) return undefined as never;
    throw cancelled();
  }

  /** Cuts the user's code off, waits for what the thread holds, runs its `exit` handlers, and exits. */
  #stop(code: ExitCode, { orderly } = { orderly: false }): void {
    if (this.#phase !== 'running') return;
    this.#phase = 'draining';
    this.onStop?.();
    const killed = orderly ? [] : this.#killChildren();
    let reapAllUntil = 0;
    starve(elapsed => {
      if (this.#phase === 'draining') this.#state.stage = Stage.Stopping;
      this.addons.endSettled();
      if (this.#holds.any || !this.#descriptors.settled) return;
      if (this.#phase === 'draining') {
        const handlersMayKill = !orderly && process.listenerCount('exit') > 0;
        if (handlersMayKill) reapAllUntil = elapsed + REAP_MS;
        return this.#runExitHandlers(code);
      }
      // A program that is exiting need not wait for the rest, as the system reaps its children.
      this.#state.stage = Stage.Stopped;
      const awaited = elapsed < reapAllUntil ? this.children.running : killed;
      if (!awaited.some(child => this.children.isRunning(child))) this.#exit(code);
    });
  }

  #exitAtOnce(code: ExitCode): void {
    this.#state.stage = Stage.Stopping;
    try {
      this.#runExitHandlers(code);
    } finally {
      this.#exit(code);
    }
  }

  #runExitHandlers(code: ExitCode): void {
    this.#phase = 'exit handlers';
    process.exitCode = code;
    try {
      process.emit('exit', Number(code));
    } finally {
      process.removeAllListeners('exit');
      this.#phase = 'reaping';
    }
  }

  /** The last step of a stop. The `exit` handlers have had their turn. */
  #exit(code?: ExitCode | null): never {
    process.removeAllListeners('exit');
    this.#state.stage = Stage.Stopped;
    return this.#realExit(code);
  }
}
