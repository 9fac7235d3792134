// A thread's half of a safe stop: it says what it holds, and when it is asked to, it lets go and exits.
import { setImmediate } from 'node:timers';
import { nap } from '../common/nap.js';
import { Addons } from './addons.js';
import { Children, type Child } from './children.js';
import type { Lineage } from './inheritance.js';
import { Descriptors } from './descriptors.js';
import { killTrees } from './process-tree.js';
import { starve } from './starve.js';
import { Hold, Stage, type StopState } from './stop-state.js';

/** How long a detached child gets to be reaped, in case an `exit` handler has killed it. */
const REAP_MS = 100;

/** A thread that exits unasked takes an addon's work for a listener once it has been silent for this long. */
const UNASKED_MS = 10_000;

/** Node sets it once it has called the `exit` handlers. It then runs no more ticks, which starving depends on. */
const exiting = process as { _exiting?: boolean };

const cancelled = (): Error => new Error('This thread is being stopped, so it may start nothing new.');

type ExitCode = number | string;

export class Guard {
  /** Called as the thread begins to stop itself. */
  onStop: (() => void) | undefined;
  readonly children: Children;
  readonly state: StopState;
  readonly addons: Addons;
  /** Its own state and its ancestors'. Whoever asks one of those threads to stop, stops this one too. */
  readonly #states: StopState[];
  readonly #descriptors: Descriptors;
  readonly #exit = process.exit.bind(process);
  #listening = false;
  #phase: 'running' | 'draining' | 'exit handlers' | 'reaping' = 'running';
  /** What addons have under way on this very thread. */
  #holds = 0;
  /** Set while Node deals with an uncaught error, which it ends by a call of `process.exit`. */
  #crashing = false;

  /** @param late whether the user's code has run already */
  constructor({ own, ancestors }: Lineage, late: boolean) {
    this.state = own;
    this.#states = [own, ...ancestors];
    this.addons = new Addons(
      {
        loaded: () => own.expectUnseenChildren(),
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
      isMuted: () => this.#mustStop(),
    });
    this.#descriptors = new Descriptors({
      began: () => this.#beginUntidy(),
      ended: () => own.countUntidy(-1),
    });
    process.exit = code => this.#exitUnasked(code);
    process.on('uncaughtExceptionMonitor', () => {
      this.#crashing = true;
      process.nextTick(() => {
        this.#crashing = false;
      });
    });
  }

  /** Counts something that only this thread can tidy up, such as a thread of its own. */
  countUntidy(change: 1 | -1): void {
    this.#listen();
    this.state.countUntidy(change);
  }

  /** Ends an orderly stop, which kills nothing, though it too must wait for an addon's work. */
  exitInOrder(): void {
    if (this.#holds > 0) this.#stop(0, false);
    else this.#exit(0);
  }

  get #holdsNothing(): boolean {
    return this.#holds === 0 && !this.state.untidy;
  }

  /** Only a thread that holds something is ever asked to stop, so one that never does need not listen. */
  #listen(): void {
    if (this.#listening) return;
    this.#listening = true;
    for (const state of this.#states)
      state.whenAsked(() => {
        this.state.stage = Stage.Stopping;
        this.#stop();
      });
  }

  /** Begins the stop if the thread was asked and has not heard. An `exit` handler may do anything, as it would in a program. */
  #mustStop(): boolean {
    if (this.#phase === 'running' && this.#states.some(state => state.asked)) this.#stop();
    return this.#phase === 'draining' || this.#phase === 'reaping';
  }

  /** @returns whether the thread was asked to stop */
  #hold(reason: Hold): boolean {
    this.#listen();
    this.#holds++;
    let asked = false;
    for (const state of this.#states) asked = state.hold(reason) || asked;
    return asked;
  }

  #release(reason: Hold): void {
    this.#holds--;
    let asked = false;
    for (const state of this.#states) asked = state.release(reason) || asked;
    if (!asked || this.#phase !== 'running') return;
    // Between two calls of a loop, there may be nothing to wait for. No `catch` of the task's then runs.
    if (reason === Hold.Call && this.#holdsNothing) this.#exitNow(1);
    this.#stop();
  }

  #enterCall(): void {
    const asked = this.#hold(Hold.Call);
    if (!asked && this.#phase === 'running') return;
    const doomed = this.#states.some(state => state.terminating);
    if (this.#phase === 'exit handlers' && !doomed) return;
    this.#release(Hold.Call);
    if (doomed) nap(Infinity);
    throw cancelled();
  }

  /** The count rises before the look, so either the owner sees the count, or this thread sees that it was asked. */
  #beginUntidy(): boolean {
    this.countUntidy(1);
    if (!this.#mustStop()) return true;
    this.countUntidy(-1);
    return false;
  }

  #spawn(spawn: () => unknown): unknown {
    if (!this.#beginUntidy()) throw cancelled();
    // A termination between the system's fork and the note of its id would lose the child.
    this.#hold(Hold.Call);
    try {
      if (this.state.terminating) throw cancelled();
      return spawn();
    } finally {
      this.countUntidy(-1);
      this.#release(Hold.Call);
    }
  }

  /** A detached child counts too, as an `exit` handler may be there to end it. */
  #childStarted({ pid, attached }: Child): void {
    this.countUntidy(1);
    if (attached) this.state.addChild(pid);
  }

  #childExited({ pid }: Child): void {
    this.state.removeChild(pid);
    this.countUntidy(-1);
  }

  /** For the task's own `process.exit()`, and for an uncaught error. */
  #exitUnasked(code?: ExitCode | null): never {
    if (this.#phase === 'exit handlers') return this.#exit(code);
    if (this.#phase === 'running' && this.#holdsNothing) return this.#exit(code);
    process.exitCode = code ?? process.exitCode;
    const returnsToNode = this.#crashing && this.#phase === 'running';
    if (exiting._exiting) process.removeAllListeners('exit');
    exiting._exiting = false;
    this.state.announceExit();
    this.addons.idle(UNASKED_MS);
    this.#stop(process.exitCode ?? 0);
    if (!returnsToNode) throw cancelled();
    return undefined as never;
  }

  /** Cuts the user's code off, waits for what the thread holds, runs its `exit` handlers, and exits. */
  #stop(code: ExitCode = 1, killChildren = true): void {
    if (this.#phase !== 'running') return;
    this.#phase = 'draining';
    this.onStop?.();
    const doomed = killChildren ? this.children.running.filter(child => child.attached) : [];
    for (const { process: child } of doomed) {
      // The end of its output would pass for the end of its work.
      for (const stream of child.stdio) if (stream) stream.emit = () => false;
    }
    killTrees(doomed.map(child => child.pid));

    let reapUntil = 0;
    let waiting = false;
    const step = (elapsed: number): void => {
      if (this.#holds > 0 || !this.#descriptors.settled) return;
      if (this.#phase === 'draining') {
        if (process.listenerCount('exit') > 0 && killChildren) reapUntil = elapsed + REAP_MS;
        return this.#runExitHandlers(code);
      }
      const awaited = elapsed < reapUntil ? this.children.running : doomed;
      if (awaited.some(child => this.children.isRunning(child))) return;
      this.state.stage = Stage.Stopped;
      this.#exit(code);
    };
    starve(elapsed => {
      this.state.stage = Stage.Stopping;
      if (waiting || this.#holds > 0) return;
      // A tick may run with an addon's frames beneath it, and an immediate has none.
      waiting = true;
      setImmediate(() => {
        waiting = false;
        step(elapsed);
      });
    });
  }

  #exitNow(code: ExitCode): void {
    this.#phase = 'exit handlers';
    this.state.stage = Stage.Stopping;
    try {
      this.#exit(code);
    } finally {
      // An `exit` handler has thrown. Node calls none a second time.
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
}
