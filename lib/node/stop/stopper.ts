// The owner's half of a safe stop. It terminates a thread at once if that harms nothing, and otherwise asks it to stop.
import type { Worker } from 'node:worker_threads';
import { platform } from '../../platform/platform.js';
import { nap } from '../common/nap.js';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import { currentGuard } from './guarded.js';
import { childrenOfThread, killTrees } from './process-tree.js';
import { Stage, StopState } from './stop-state.js';

/** A thread that has been busy for this long without hearing is in a loop. Time that it spends idle does not count. */
const HEAR_MS = 50;
/** For one that has heard to tidy up and run its `exit` handlers, once no addon holds it. */
const TIDY_MS = 3000;
/** After this long, a thread that spins beside an addon's work is left. */
const SPIN_MS = 5000;
/** After this long, so is any thread that an addon holds. */
const ADDON_MS = 30_000;

const STEP_MS = 10;
const LEFT_STEP_MS = 1000;

type Phase =
  | { tag: 'running' }
  /** It has been asked to stop. The fields count steps, so time for which the owner was blocked is left out. */
  | { tag: 'asked'; waited: number; unheard: number; tidying: number; idleTime: number }
  /** It has been asked, but nobody waits for it any more. */
  | { tag: 'left' }
  | { tag: 'terminated' }
  | { tag: 'exited' };

const live = new Set<Stopper>();
let warned = false;

/** Node terminates every thread that is left when the `exit` handlers have run. */
function stopAllBeforeExit(): void {
  for (const stopper of live) stopper.stop();
  do {
    nap(1);
    for (const stopper of live) stopper.step(1);
  } while ([...live].some(stopper => stopper.delaysExit));
}

function warnOfLeaving(): void {
  if (warned) return;
  warned = true;
  console.warn(
    "rxthreads: a thread was left running, as a native addon has work in flight there, and terminating it could abort the program. To stop such a task, use isolation: 'process'.",
  );
}

/** Stops one thread, and what it has started. */
export class Stopper {
  /** Called if the thread can't be stopped, and is left to run on. */
  onLeft: (() => void) | undefined;
  #phase: Phase = { tag: 'running' };
  #clearTimer: (() => void) | undefined;

  constructor(
    private readonly worker: Worker,
    private state: StopState,
  ) {
    // An async function may give a worker that has exited already.
    if (worker.threadId === -1) {
      this.#phase = { tag: 'exited' };
      return;
    }
    if (live.size === 0) process.on('exit', stopAllBeforeExit);
    live.add(this);
    currentGuard()?.innerThreadStarted();
    this.#followExit();
    worker.once('exit', () => {
      this.#phase = { tag: 'exited' };
      // That ends the wait of `#followExit`.
      this.state.announceExit();
      this.#clearTimer?.();
      currentGuard()?.innerThreadExited(this.state.memory);
      live.delete(this);
      if (live.size === 0) process.off('exit', stopAllBeforeExit);
    });
  }

  /** For a thread that could not be handed a state, and has made its own. */
  follow(memory: SharedArrayBuffer): void {
    if (this.#phase.tag !== 'running') return;
    const unused = this.state;
    this.state = new StopState(memory);
    unused.announceExit();
    this.#followExit();
  }

  /** A thread that exits unasked waits for what it holds too, and that wait needs the same limits. */
  #followExit(): void {
    const { state } = this;
    if (IS_BUN || IS_DENO) return;
    state.whenExiting(() => {
      if (state === this.state) this.stop();
    });
  }

  /** It returns at once. The worker's `exit` event or `onLeft` follows. */
  stop(): void {
    if (this.#phase.tag !== 'running') return;
    const { state } = this;
    state.ask();
    const needsNothing = !state.untidy && state.stage === Stage.Running;
    // A thread that is inside `execSync` can't go, so the next step finds that child. Looking now would slow every cancel.
    if (needsNothing && state.commitToTerminate()) this.#terminate(state.hasUnseenChildren);
    else this.#phase = { tag: 'asked', waited: 0, unheard: 0, tidying: 0, idleTime: this.#idleTime() };
    this.#planStep();
  }

  get delaysExit(): boolean {
    return this.#phase.tag === 'asked' && this.state.stage !== Stage.Stopped;
  }

  /** @param ms the time since the last step */
  step(ms: number): void {
    const { state } = this;
    const phase = this.#phase;
    if (phase.tag === 'terminated') killTrees(childrenOfThread(state.systemId));
    if (phase.tag === 'left' && !state.held && state.commitToTerminate()) this.#terminate();
    if (phase.tag !== 'asked') return;

    const heard = state.stage !== Stage.Running;
    const idleTime = this.#idleTime();
    phase.waited += ms;
    // A thread hears as soon as a native call returns, and starting a child is one.
    if (heard || state.inNativeCall) phase.unheard = 0;
    else phase.unheard += Math.max(0, ms - (idleTime - phase.idleTime));
    if (!state.held) phase.tidying += ms;
    phase.idleTime = idleTime;

    const isSpinning = phase.unheard >= HEAR_MS;
    if ((isSpinning || phase.tidying >= TIDY_MS) && state.commitToTerminate()) return this.#terminate();
    const isBlocked = !heard && state.inNativeCall;
    if (isSpinning || isBlocked) killTrees(this.#children());
    const limit = isSpinning ? SPIN_MS : ADDON_MS;
    if (phase.waited >= limit) this.#leave();
  }

  #idleTime(): number {
    return this.worker.performance.eventLoopUtilization().idle;
  }

  /** Linux names the thread's children itself, those of `execSync` included. The thread names them on any system. */
  #children(): Set<number> {
    return new Set([...childrenOfThread(this.state.systemId), ...this.state.children]);
  }

  #terminate(mayHaveChildren = true): void {
    this.#phase = { tag: 'terminated' };
    // The trees are found first, as Linux forgets whose children they were once the thread has gone, and Deno kills
    // their roots. They are killed last, or a task that is inside `execSync` would go on to its next statement.
    const children = mayHaveChildren ? this.#children() : [];
    killTrees(children, () => {
      void this.worker.terminate();
    });
  }

  #leave(): void {
    this.#phase = { tag: 'left' };
    this.worker.unref();
    warnOfLeaving();
    this.onLeft?.();
  }

  #planStep(): void {
    const { tag } = this.#phase;
    if (tag === 'exited') return;
    const ms = tag === 'left' ? LEFT_STEP_MS : STEP_MS;
    const next = (): void => {
      this.step(ms);
      this.#planStep();
    };
    this.#clearTimer = platform.timer(next, ms, tag === 'left');
  }
}
